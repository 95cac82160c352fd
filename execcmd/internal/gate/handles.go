package gate

import (
	"bytes"
	"crypto/aes"
	"crypto/cipher"
	"crypto/hmac"
	"crypto/rand"
	"crypto/sha256"
	"encoding/base64"
	"encoding/json"
	"strings"

	"github.com/execbot/execbot/execcmd/internal/rest"
)

const handlePrefix = "handle-"

// handleKind says what kind of token a handle stands for.
type handleKind byte

const (
	noHandle handleKind = iota
	webhookHandle
	interactionHandle
)

// handles makes the texts that code gets in place of tokens. A handle is its token,
// encrypted with a key that never leaves this process. So it is worthless
// elsewhere, and no table of handles can fill up or forget one.
type handles struct {
	cipher   cipher.AEAD
	nonceKey []byte
}

func newHandles() handles {
	keys := make([]byte, 64)
	rand.Read(keys)
	block, _ := aes.NewCipher(keys[:32]) // the size is right
	gcm, _ := cipher.NewGCM(block)       // and so is the cipher
	return handles{gcm, keys[32:]}
}

// InteractionHandle returns the text that code may use in place of an interaction's token.
func (g *Gate) InteractionHandle(token string) string {
	return g.handles.seal(interactionHandle, token)
}

// seal derives its nonce from the token, so that one token always has the same handle.
func (h handles) seal(kind handleKind, token string) string {
	plain := append([]byte{byte(kind)}, token...)
	mac := hmac.New(sha256.New, h.nonceKey)
	mac.Write(plain)
	nonce := mac.Sum(nil)[:h.cipher.NonceSize()]
	return handlePrefix + base64.RawURLEncoding.EncodeToString(h.cipher.Seal(bytes.Clone(nonce), nonce, plain, nil))
}

// open returns the token that a handle stands for. Any other text is taken for a
// token that the code knows already, as from a webhook's URL that a user pasted.
func (h handles) open(text string) (token string, kind handleKind, err error) {
	encoded, isHandle := strings.CutPrefix(text, handlePrefix)
	if !isHandle {
		return text, noHandle, nil
	}
	sealed, _ := base64.RawURLEncoding.DecodeString(encoded) // damaged text fails to open
	if n := h.cipher.NonceSize(); len(sealed) > n {
		if plain, err := h.cipher.Open(nil, sealed[:n], sealed[n:], nil); err == nil {
			return string(plain[1:]), handleKind(plain[0]), nil
		}
	}
	return "", noHandle, malformed("this handle of a token is damaged, or from before the bot restarted: fetch the webhook again")
}

// replaceTokens returns an answer with handles for the tokens of webhooks, and without any other credential.
func (h handles) replaceTokens(answer json.RawMessage) (json.RawMessage, error) {
	mentions := func(text string) bool { return bytes.Contains(answer, []byte(text)) }
	if !mentions(`token"`) && !mentions(`secret"`) && !mentions(`session_id"`) {
		return answer, nil
	}
	decoder := json.NewDecoder(bytes.NewReader(answer))
	decoder.UseNumber()
	var tree any
	if err := decoder.Decode(&tree); err != nil {
		return nil, &rest.Error{Text: "the answer is not JSON"}
	}
	h.replaceIn(tree)
	return json.Marshal(tree)
}

func (h handles) replaceIn(tree any) {
	switch tree := tree.(type) {
	case []any:
		for _, item := range tree {
			h.replaceIn(item)
		}
	case map[string]any:
		token, _ := tree["token"].(string)
		for key, value := range tree {
			if strings.HasSuffix(key, "token") || strings.HasSuffix(key, "secret") || key == "session_id" {
				delete(tree, key)
			}
			h.replaceIn(value)
		}
		if token == "" {
			return
		}
		handle := h.seal(webhookHandle, token)
		for key, value := range tree { // a webhook's url ends in its token
			if text, ok := value.(string); ok {
				tree[key] = strings.ReplaceAll(text, token, handle)
			}
		}
		if _, isWebhook := tree["channel_id"]; isWebhook {
			tree["token"] = handle
		}
	}
}
