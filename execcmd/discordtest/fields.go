package discordtest

import (
	"crypto/md5"
	"encoding/base64"
	"encoding/json"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"
)

// rule checks the value of one field in a request, and returns what to store for it.
type rule func(path string, value any) (any, *apiError)

// rules are the fields that a request may set, for things that the server keeps as plain JSON.
type rules map[string]rule

// change returns a copy of thing with the call's fields set. Like Discord, it ignores
// unknown fields. The needed ones must have a value afterwards; any other may be null.
func (c *call) change(thing object, known rules, needed ...string) (object, *apiError) {
	var in object
	if err := c.decode(&in); err != nil {
		return nil, err
	}
	thing = maps.Clone(thing)
	for _, key := range slices.Sorted(maps.Keys(known)) {
		value, given := in[key]
		if value != nil {
			var err *apiError
			if value, err = known[key](key, value); err != nil {
				return nil, err
			}
		}
		if given {
			thing[key] = value
		}
	}
	for _, key := range needed {
		if thing[key] == nil {
			return nil, required(key)
		}
	}
	return thing, nil
}

// typed makes a rule for values of one JSON type.
func typed[T any](check func(path string, value T) (any, *apiError)) rule {
	return func(path string, value any) (any, *apiError) {
		if value, ok := value.(T); ok {
			return check(path, value)
		}
		return nil, invalid(path, "MODEL_TYPE_CONVERT", "Value %.40v is of the wrong type.", value)
	}
}

func textRule(least, most int) rule {
	return typed(func(path, text string) (any, *apiError) { return text, checkText(path, text, least, most) })
}

func numberRule(least, most int) rule {
	return typed(func(path string, n float64) (any, *apiError) { return int(n), checkRange(path, int(n), least, most) })
}

func choiceRule(choices ...int) rule {
	return typed(func(path string, n float64) (any, *apiError) {
		if !slices.Contains(choices, int(n)) {
			return nil, invalid(path, "BASE_TYPE_CHOICES", "Value must be one of %v.", choices)
		}
		return int(n), nil
	})
}

func boolRule() rule {
	return typed(func(_ string, on bool) (any, *apiError) { return on, nil })
}

func timeRule() rule {
	return typed(func(path, text string) (any, *apiError) {
		when, err := time.Parse(time.RFC3339, text)
		if err != nil {
			return nil, invalid(path, "DATE_TIME_TYPE_PARSE", "Could not parse %s. Should be ISO8601.", text)
		}
		return when.UTC(), nil
	})
}

// channelRule takes the ID of one of the guild's channels that is of one of the given types.
func (s *Server) channelRule(guildID string, types ...int) rule {
	return typed(func(path, id string) (any, *apiError) {
		if ch := s.channels[id]; ch == nil || ch.GuildID != guildID || !slices.Contains(types, int(ch.Type)) {
			return nil, invalid(path, "CHANNEL_INVALID", "This is not a channel of the right type in this guild.")
		}
		return id, nil
	})
}

// pictureRule takes a data URI, keeps the picture for the CDN, and stores its hash.
func (s *Server) pictureRule(maxBytes int) rule {
	return typed(func(path, uri string) (any, *apiError) {
		head, encoded, _ := strings.Cut(uri, ";base64,")
		data, err := base64.StdEncoding.DecodeString(encoded)
		switch {
		case err != nil || len(data) == 0 || !strings.HasPrefix(head, "data:image/"):
			return nil, invalid(path, "IMAGE_INVALID", "Invalid image data")
		case len(data) > maxBytes:
			return nil, invalid(path, "BINARY_TYPE_MAX_SIZE", "File cannot be larger than %.1f kb.", float64(maxBytes)/1024)
		}
		hash := fmt.Sprintf("%x", md5.Sum(data))
		s.pictures[hash] = data
		return hash, nil
	})
}

// asObject returns a copy of a value as plain JSON.
func asObject(value any) (fields object) {
	_ = json.Unmarshal(encode(value), &fields) // nil stays nil
	return fields
}

// textOf returns a field that is a string, or else "".
func textOf(thing object, key string) string {
	text, _ := thing[key].(string)
	return text
}
