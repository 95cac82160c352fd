package fetch

import (
	"fmt"
	"net/netip"
	"net/url"
	"strings"
)

// pattern is an entry of the allow-list.
type pattern struct {
	host       string
	port       string // "" for 80 and 443
	subdomains bool
}

func parsePattern(text string) (pattern, error) {
	rest, subdomains := strings.CutPrefix(strings.TrimSpace(text), "*.")
	u, err := url.Parse("//" + rest)
	if err != nil || u.Host != rest || hostOf(u) == "" || strings.Contains(rest, "*") {
		return pattern{}, fmt.Errorf("allowed host %q is not of the form example.com, example.com:8080 or *.example.com", text)
	}
	return pattern{host: hostOf(u), port: u.Port(), subdomains: subdomains}, nil
}

func hostOf(u *url.URL) string { return strings.TrimSuffix(strings.ToLower(u.Hostname()), ".") }

func (p pattern) matches(u *url.URL) bool {
	port := u.Port()
	if port == "" {
		port = map[string]string{"http": "80", "https": "443"}[u.Scheme]
	}
	if port != p.port && (p.port != "" || port != "80" && port != "443") {
		return false
	}
	if !p.subdomains {
		return hostOf(u) == p.host
	}
	_, err := netip.ParseAddr(u.Hostname())
	return err != nil && strings.HasSuffix(hostOf(u), "."+p.host)
}

func isPublic(address netip.Addr) bool {
	address = address.Unmap()
	// "This network", carrier NAT, and the prefixes that wrap an IPv4 address.
	for _, special := range []string{"0.0.0.0/8", "100.64.0.0/10", "64:ff9b::/96", "2002::/16"} {
		if netip.MustParsePrefix(special).Contains(address) {
			return false
		}
	}
	return address.IsGlobalUnicast() && !address.IsPrivate()
}
