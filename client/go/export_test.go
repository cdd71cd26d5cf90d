package fleetlio

import "testing"

// Same ends the test unless the values are equal.
func Same[T comparable](t *testing.T, got, want T) {
	t.Helper()
	if got != want {
		t.Fatalf("got %v, want %v", got, want)
	}
}
