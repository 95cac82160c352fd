package fetch

import (
	"net/netip"
	"net/url"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestPatterns(t *testing.T) {
	for _, c := range []struct {
		pattern, url string
		want         bool
	}{
		{"example.com", "https://EXAMPLE.com./a", true},
		{"example.com", "http://example.com:443", true},
		{"example.com", "http://example.com:8080", false},
		{"example.com", "http://a.example.com", false},
		{"example.com", "http://example.com@evil.test", false},
		{"example.com:8080", "http://example.com:8080", true},
		{"example.com:8080", "http://example.com", false},
		{" *.Example.com ", "http://a.b.example.com", true},
		{"*.example.com", "http://example.com", false},
		{"*.example.com", "http://badexample.com", false},
		{"*.0.0.1", "http://127.0.0.1", false},
		{"[::1]:81", "http://[::1]:81", true},
	} {
		p, err := parsePattern(c.pattern)
		require.NoError(t, err)
		u, err := url.Parse(c.url)
		require.NoError(t, err)
		assert.Equal(t, c.want, p.matches(u), "%s against %s", c.url, c.pattern)
	}
	for _, bad := range []string{"", "*", "a.*.com", "http://a.com", "a.com/path", "me@a.com", "a.com:port"} {
		_, err := parsePattern(bad)
		assert.Error(t, err, bad)
	}
}

func TestPublicAddresses(t *testing.T) {
	for address, want := range map[string]bool{
		"203.0.113.9": true, "2001:db8::1": true,
		"127.0.0.1": false, "10.1.2.3": false, "169.254.1.1": false, "100.64.0.1": false, "0.0.0.0": false,
		"::1": false, "::ffff:192.168.0.1": false, "fd00::1": false, "fe80::1": false, "64:ff9b::a00:1": false,
	} {
		assert.Equal(t, want, isPublic(netip.MustParseAddr(address)), address)
	}
}
