package fleetlio

import (
	"context"
	"crypto/tls"
	"crypto/x509"
	"math"
	"net"
	"net/netip"
	"os"
	"strings"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/backoff"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/credentials"
	"google.golang.org/grpc/credentials/insecure"
)

const connectTimeout = 5 * time.Second

// LoadTLS reads PEM files for [Options.TLS]. Without caFile it trusts the system's authorities. certFile and keyFile
// are for mutual TLS, and may be empty.
func LoadTLS(caFile, certFile, keyFile string) (*tls.Config, error) {
	config := &tls.Config{}
	if caFile != "" {
		pem, err := os.ReadFile(caFile)
		if err != nil {
			return nil, err
		}
		config.RootCAs = x509.NewCertPool()
		if !config.RootCAs.AppendCertsFromPEM(pem) {
			return nil, errorf(codes.InvalidArgument, "%q holds no certificate in the PEM format.", caFile)
		}
	}
	if certFile != "" || keyFile != "" {
		pair, err := tls.LoadX509KeyPair(certFile, keyFile)
		if err != nil {
			return nil, errorf(codes.InvalidArgument, "%q and %q are no certificate and key: %v", certFile, keyFile, err)
		}
		config.Certificates = []tls.Certificate{pair}
	}
	return config, nil
}

// dialer checks the settings, and returns a function that makes a new connection with them.
func dialer(address string, options Options) (func() (*grpc.ClientConn, error), error) {
	target, isLocal, err := parseAddress(address)
	if err != nil {
		return nil, err
	}
	security := insecure.NewCredentials()
	if options.TLS != nil {
		security = credentials.NewTLS(options.TLS)
	}
	settings := []grpc.DialOption{
		grpc.WithDefaultCallOptions(grpc.MaxCallRecvMsgSize(math.MaxInt32)),
		grpc.WithConnectParams(grpc.ConnectParams{
			Backoff:           backoff.Config{BaseDelay: firstDelay, Multiplier: 2, Jitter: 0.2, MaxDelay: longestDelay},
			MinConnectTimeout: connectTimeout,
		}),
	}
	if isLocal {
		settings = append(settings, grpc.WithNoProxy())
	}
	if token := strings.TrimSpace(options.Token); token != "" {
		if strings.ContainsFunc(token, func(r rune) bool { return r <= ' ' || r > '~' }) {
			return nil, errorf(codes.InvalidArgument, "A token is one word of printable ASCII.")
		}
		if options.TLS == nil && !isLocal && !options.AllowTokenInClear {
			return nil, errorf(codes.InvalidArgument,
				"The token would go to %q in clear. Set Options.TLS, or Options.AllowTokenInClear.", address)
		}
		settings = append(settings, grpc.WithPerRPCCredentials(bearer(token)))
	}
	return func() (*grpc.ClientConn, error) {
		var conn *grpc.ClientConn // It connects only on its first call.
		links := grpc.WithTransportCredentials(linkCredentials{security, func() *grpc.ClientConn { return conn }})
		conn, err := grpc.NewClient(target, append([]grpc.DialOption{links}, settings...)...)
		if err != nil {
			return nil, errorf(codes.InvalidArgument, "The address %q is unusable: %v", address, err)
		}
		return conn, nil
	}, nil
}

func parseAddress(address string) (target string, isLocal bool, err error) {
	if strings.HasPrefix(address, "unix:") {
		return address, true, nil
	}
	host, _, err := net.SplitHostPort(address)
	if err != nil || strings.Contains(address, "/") {
		return "", false, errorf(codes.InvalidArgument, "The address %q is neither HOST:PORT nor unix:PATH.", address)
	}
	ip, _ := netip.ParseAddr(host)
	// gRPC's own resolver would keep a moved server's old address for 30 s.
	return "passthrough:///" + address, ip.IsLoopback() || strings.EqualFold(host, "localhost"), nil
}

type bearer string

func (b bearer) GetRequestMetadata(context.Context, ...string) (map[string]string, error) {
	return map[string]string{"authorization": "Bearer " + string(b)}, nil
}

func (bearer) RequireTransportSecurity() bool { return false } // The dialer has decided that.
