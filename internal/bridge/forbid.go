package bridge

import (
	"reflect"
	"slices"
	"strings"
)

const discordPackage = "github.com/bwmarrin/discordgo"

// carrier describes a struct type that holds credentials, or the power to use them.
type carrier struct {
	pkg, name string
	// marks are names of fields that together identify the type. Reflection has
	// no other way to recognise a type defined from it, as in `type T Session`.
	marks string
	// secret is the one field to hide. If empty, the whole type is forbidden.
	secret string
}

func carriers() []carrier {
	return []carrier{
		{discordPackage, "Session", "Token Identify ShardID Ratelimiter", ""},
		{discordPackage, "Identify", "Token Properties LargeThreshold Intents", ""},
		{discordPackage, "State", "Ready MaxMessageCount TrackChannels", ""},
		{discordPackage, "VoiceConnection", "OpusSend OpusRecv", ""},
		{discordPackage, "RequestConfig", "Request ShouldRetryOnRateLimit MaxRestRetries", ""},
		{discordPackage, "RateLimiter", "buckets globalRateLimit customRateLimits", ""},
		{discordPackage, "Bucket", "Key Remaining customRateLimit", ""},
		{discordPackage, "Webhook", "GuildID ChannelID Avatar Token ApplicationID", "Token"},
		{discordPackage, "Interaction", "AppID AppPermissions GuildLocale Token", "Token"},
		{discordPackage, "User", "Username Discriminator MFAEnabled Token", "Token"},
		{discordPackage, "VoiceServerUpdate", "Token GuildID Endpoint", "Token"},
		{discordPackage, "GuildMemberAddParams", "AccessToken Nick Roles Mute Deaf", "AccessToken"},
		{discordPackage, "Ready", "SessionID Shard Guilds PrivateChannels", "SessionID"},
		{discordPackage, "VoiceState", "SessionID SelfDeaf SelfMute", "SessionID"},
		{discordPackage, "Event", "Operation Sequence RawData Struct", "RawData"},
		{discordPackage, "RateLimit", "TooManyRequests URL", "URL"},
		{"net/url", "Error", "Op URL Err", "URL"},
		{"net/http", "Request", "Method URL Header RequestURI", ""},
		{"net/http", "Response", "StatusCode Header Trailer Request", ""},
		{"net/http", "Client", "Transport CheckRedirect Jar", ""},
		{"net/http", "Transport", "Proxy DialContext TLSClientConfig MaxIdleConns", ""},
		{"github.com/gorilla/websocket", "Dialer", "NetDial Proxy Subprotocols", ""},
		{"github.com/gorilla/websocket", "Conn", "subprotocol isServer writeBuf", ""},
		{"reflect", "Value", "typ_ ptr flag", ""},
	}
}

// carrierOf returns the rule for t, or nil.
func carrierOf(t reflect.Type) *carrier {
	if t.Kind() != reflect.Struct {
		return nil
	}
	own := make([]string, t.NumField())
	for i := range own {
		own[i] = t.Field(i).Name
	}
	pkg, name := t.PkgPath(), t.Name()
	for _, c := range carriers() {
		marked := true
		for mark, rest := "", c.marks; marked && rest != ""; {
			mark, rest, _ = strings.Cut(rest, " ")
			marked = slices.Contains(own, mark)
		}
		if marked || pkg == c.pkg && name == c.name {
			return new(c)
		}
	}
	return nil
}

// pointee follows the pointers of t, eight at most, since a type can point to itself.
func pointee(t reflect.Type) reflect.Type {
	for i := 0; i < 8 && t.Kind() == reflect.Pointer; i++ {
		t = t.Elem()
	}
	return t
}

// forbidden reports whether Python may neither see nor build a t.
func forbidden(t reflect.Type) bool {
	t = pointee(t)
	switch {
	case t.Kind() == reflect.UnsafePointer, t.PkgPath() == "reflect":
		return true
	case t.PkgPath() == "sync": // misusing a lock is fatal, not a panic
		return t.Name() != "Map"
	case t.Kind() == reflect.Func: // a RequestOption, under any name
		if t.NumIn() == 1 && t.NumOut() == 0 {
			c := carrierOf(pointee(t.In(0)))
			return c != nil && c.name == "RequestConfig"
		}
	}
	c := carrierOf(t)
	return c != nil && c.secret == ""
}

// hiddenField reports whether Python may not know of field f of the struct owner.
func hiddenField(owner reflect.Type, f reflect.StructField) bool {
	if tagName(f) == "-" || forbidden(f.Type) {
		return true
	}
	for _, c := range carriers() {
		if c.secret == f.Name {
			rule := carrierOf(owner)
			return rule != nil && rule.secret == f.Name
		}
	}
	return false
}

func tagName(f reflect.StructField) string {
	name, _, _ := strings.Cut(f.Tag.Get("py"), ",")
	return name
}

// reaches reports whether match holds for t or for the type of any part of it,
// unexported parts included.
func reaches(t reflect.Type, match func(reflect.Type) bool, seen map[reflect.Type]bool) bool {
	if seen[t] {
		return false
	}
	seen[t] = true
	if match(t) {
		return true
	}
	switch t.Kind() {
	case reflect.Map:
		return reaches(t.Key(), match, seen) || reaches(t.Elem(), match, seen)
	case reflect.Pointer, reflect.Slice, reflect.Array:
		return reaches(t.Elem(), match, seen)
	case reflect.Struct:
		for f := range t.Fields() {
			if reaches(f.Type, match, seen) {
				return true
			}
		}
	}
	return false
}

// holdsToken reports whether a method that renders a t might print a token.
// Discord gives a bot no user's token, and users are everywhere, so they pass.
func holdsToken(t reflect.Type) bool {
	return reaches(t, func(t reflect.Type) bool {
		c := carrierOf(t)
		return c != nil && c.pkg != "reflect" && c.name != "User"
	}, map[reflect.Type]bool{})
}

// holdsHiddenTag reports whether any part of a t is tagged as hidden.
func holdsHiddenTag(t reflect.Type) bool {
	return reaches(t, func(t reflect.Type) bool {
		if t.Kind() == reflect.Struct {
			for f := range t.Fields() {
				if tagName(f) == "-" {
					return true
				}
			}
		}
		return false
	}, map[reflect.Type]bool{})
}

// holdsLock reports whether overwriting a t would overwrite a lock.
func holdsLock(t reflect.Type) bool {
	switch t.Kind() {
	case reflect.Array:
		return holdsLock(t.Elem())
	case reflect.Struct:
		for f := range t.Fields() {
			if t.PkgPath() == "sync" || f.Type.PkgPath() == "internal/sync" || holdsLock(f.Type) {
				return true
			}
		}
	}
	return false
}

func isRenderer(method string) bool {
	return method == "String" || method == "GoString" || method == "Format" || method == "LogValue" ||
		method == "GobEncode" || strings.HasPrefix(method, "Marshal") ||
		method == "AppendText" || method == "AppendBinary"
}

func isLockMethod(method string) bool {
	switch method {
	case "Lock", "Unlock", "TryLock", "RLock", "RUnlock", "TryRLock", "RLocker":
		return true
	}
	return false
}
