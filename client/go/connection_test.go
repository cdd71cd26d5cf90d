package fleetlio

import (
	"crypto/tls"
	"errors"
	"testing"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/metadata"
)

// No test here connects: the dialer only checks its settings.
func TestATokenGoesInClearOnlyToThisMachine(t *testing.T) {
	for address, isLocal := range map[string]bool{
		"127.0.0.1:1": true, "127.8.0.1:1": true, "[::1]:1": true, "localhost:1": true, "unix:/a": true,
		"192.0.2.1:1": false, "127.0.0.1.example:1": false, "localhost.example:1": false, "[2001:db8::1]:1": false,
	} {
		_, err := dialer(address, Options{Token: "secret\n"})
		Same(t, errors.Is(err, ErrInvalidArgument), !isLocal)
		_, err = dialer(address, Options{Token: "secret", AllowTokenInClear: true})
		Same(t, err, nil)
		_, err = dialer(address, Options{Token: "secret", TLS: &tls.Config{}})
		Same(t, err, nil)
	}
}

func TestUnusableSettingsAreRefused(t *testing.T) {
	_, noPort := dialer("localhost", Options{})
	_, url := dialer("http://localhost", Options{})
	_, twoWords := dialer("localhost:1", Options{Token: "two words"})
	_, notPEM := LoadTLS("go.mod", "", "")
	_, noKey := LoadTLS("", "go.mod", "")
	for _, err := range []error{noPort, url, twoWords, notPEM, noKey} {
		Same(t, errors.Is(err, ErrInvalidArgument), true)
	}
}

func TestOnlyWhatMayPassIsTriedAgain(t *testing.T) {
	fromServer := metadata.Pairs("fleetlio-status", "1")
	for _, code := range []codes.Code{codes.Canceled, codes.Unknown, codes.Internal, codes.Unimplemented} {
		Same(t, ending{err: errorf(code, "")}.isTransient(), true)
		Same(t, ending{err: errorf(code, ""), trailer: fromServer}.isTransient(), false)
	}
	Same(t, ending{err: ErrUnavailable, trailer: fromServer, started: true}.isTransient(), true)
	Same(t, ending{err: ErrResourceExhausted, trailer: fromServer}.isTransient(), true)
	Same(t, ending{err: ErrResourceExhausted, trailer: fromServer, started: true}.isTransient(), false)
	Same(t, ending{err: ErrUnauthenticated}.isTransient(), false)
}
