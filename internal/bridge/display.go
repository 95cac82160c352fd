package bridge

import (
	"fmt"
	"maps"
	"net/url"
	"reflect"
	"regexp"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/execbot/execbot/internal/redact"
)

// A display is what a person sees when a Go value is echoed. It is the repr,
// except that enums, atomics and the like appear as their text or content, errors
// as their message, and URLs without their password.

// maxDisplayText bounds the text of a String method at the top of a display.
const maxDisplayText = 1 << 16

// importPath matches the folders that Go spells out in a type argument, as in
// atomic.Pointer[example.com/bot.Config].
var importPath = regexp.MustCompile(`[\w.~/-]+/`)

// display returns the display of e, or nil if its repr is to be shown. kept says
// that a variable holds e.
func (b *Bridge) display(e entry, kept bool) (any, error) {
	result := make(chan string, 1)
	b.background(func() {
		defer close(result)
		result <- b.displayText(e, kept)
	})
	select {
	case text := <-result:
		if text != "" {
			// The text of a String method is not written like a repr, so it must not be laid out as one.
			verbatim := describesItself(e.info, e.returned) && e.info.members().stringer != nil
			return []any{text, verbatim}, nil
		}
	case <-time.After(2 * lockTimeout): // a String method may wait for a lock that is stuck
	}
	return nil, nil
}

func (b *Bridge) displayText(e entry, kept bool) string {
	p := printer{b: b, forPeople: true}
	var text string
	switch own := p.ownText(e.view); {
	case own != nil:
		if text = own(); e.bound && e.value.Kind() == reflect.String && text == e.value.String() {
			return ""
		}
		if !strings.Contains(strings.TrimSpace(text), "\n") {
			text = "<" + importPath.ReplaceAllString(e.label(), "") + " " + strings.TrimSpace(text) + ">"
		}
	case e.bound:
		return ""
	default:
		var err error
		if text, err = p.view(e.view); err != nil {
			return ""
		}
	}
	var remarks string
	pointer := e.value.Addr().Interface()
	if fallible, ok := pointer.(interface{ Err() error }); ok && b.offers(e.view, "Err") {
		if err := fallible.Err(); err != nil && !strings.Contains(text, p.clean(errorText(err), e.marks)) {
			remarks = " " + p.errorText(err, e.marks)
		}
	}
	if result, ok := pointer.(interface{ RowsAffected() (int64, error) }); ok && b.offers(e.view, "RowsAffected") {
		if n, err := result.RowsAffected(); err == nil {
			remarks += fmt.Sprint(" RowsAffected=", n)
		}
	}
	if l := e.lifetime; l != nil && l.opened != nil && b.shared.info(reflect.TypeOf(pointer)).role == roleRow && remarks == "" {
		remarks = ": scan it into cells or use query to see a table"
		if !kept { // only _ would keep it, and with it one of the bot's connections
			b.endLifetimes("it was displayed and no variable held it", func(*lifetimeTable) []*lifetime { return []*lifetime{l} })
		}
	}
	if remarks != "" {
		text = strings.TrimSuffix(text, ">") + remarks + ">"
	}
	return strings.TrimRight(text, "\n")
}

// offers reports whether Python could call the method name of v.
func (b *Bridge) offers(v view, name string) bool {
	m := v.info.members().byName[name]
	return m != nil && m.field == nil && b.mayCall(v, m)
}

// ownText returns the function that gives the text or content of v, if v shows itself.
func (p *printer) ownText(v view) (text func() string) {
	if !describesItself(v.info, v.returned) {
		return nil
	}
	_ = p.b.read(v, func() { text = p.describer(v.value, v.info, v.place(), 0) }) // without the lock there is no text
	return text
}

// showsItself writes the text or content of v, if it is such a value.
func (p *printer) showsItself(v reflect.Value, info *typeInfo, at place, depth int) bool {
	const expected = 20
	switch {
	case info.isError:
		err := v.Interface().(error)
		p.postpone(expected, func() string { return p.errorText(err, at.marks) })
	case describesItself(info, false):
		p.postpone(expected, p.describer(v, info, at, depth))
	default:
		return false
	}
	return true
}

func isAtomic(t reflect.Type) bool {
	return t.PkgPath() == "sync/atomic" && hasMethods(reflect.PointerTo(t), "Load")
}

// describesItself reports whether a value is better shown by a method than by its
// parts. A struct's fields say more than its String, if Python can see any.
// unshared says that the bot is unlikely to be using the value.
func describesItself(info *typeInfo, unshared bool) bool {
	t, ms := info.typ, info.members()
	switch {
	case isAtomic(t), t == typeSyncMap:
		return true
	case info.class != ordinary && info.class != classBytes, ms.stringer == nil, ms.stringer.via != nil:
		return false
	case t == reflect.TypeFor[url.Userinfo](): // its text has the password
		return false
	case t.Kind() == reflect.Struct && len(ms.data) > 0 && t.PkgPath() != "net" && t.PkgPath() != "net/url":
		return false
	}
	// String runs under no lock, and reading a map while the bot writes it is fatal.
	return unshared || len(info.mutexes) > 0 || !info.reachesMap()
}

// describer returns the function that describes v. The caller holds the locks of
// v, and calls the function after unlocking.
func (p *printer) describer(v reflect.Value, info *typeInfo, at place, depth int) func() string {
	if v.Kind() != reflect.Struct || !v.CanAddr() {
		v = snapshot(v)
	}
	return func() (text string) {
		var content reflect.Value
		if p.b.protect(func() {
			switch pointer := v.Addr(); {
			case info.typ == typeSyncMap:
				content = reflect.ValueOf(maps.Collect(pointer.Interface().(*sync.Map).Range))
			case isAtomic(info.typ):
				content = pointer.MethodByName("Load").Call(nil)[0]
			default:
				text = pointer.Interface().(fmt.Stringer).String()
			}
		}) != nil {
			return "<its String method panicked>"
		}
		if !content.IsValid() && depth > 0 {
			// Such characters would read as part of the value around the text.
			if text = clip(p.clean(text, at.marks), reprText); text == "" || strings.ContainsAny(text, "<>[]{}'\",=\n") {
				return quote(text)
			}
			return text
		} else if !content.IsValid() {
			return clip(p.clean(text, at.marks), maxDisplayText)
		}
		if depth > reprDepth {
			return "..."
		}
		if isAtomic(info.typ) { // it may hold itself
			depth++
		}
		inner := printer{b: p.b, forPeople: true, section: section{b: p.b, marks: at.marks}}
		at.detached = true
		if inner.section.run(at.guard, false, func() { inner.value(content, at, depth) }) != nil {
			return "<locked>"
		}
		return inner.finish()
	}
}

// clean masks the credentials in text that a method has returned.
func (p *printer) clean(text string, m marks) string {
	return redact.Passwords(redact.Tokens(p.b.mask(m, text)))
}

func (p *printer) errorText(err error, m marks) string {
	return "<error " + quote(clip(p.clean(errorText(err), m), reprSize)) + ">"
}

// fieldsForPeople moves a late error field of the struct v to the front.
// Of a GORM result it keeps only the outcome, as the rest is configuration.
func fieldsForPeople(v reflect.Value, fields []*member) []*member {
	if isGORM(reflect.PointerTo(v.Type())) {
		return slices.DeleteFunc(fields, func(m *member) bool { return m.name != "Error" && m.name != "RowsAffected" })
	}
	if i := slices.IndexFunc(fields, func(m *member) bool { return m.typ == typeError }); i >= reprItems/4 { // may be cut off
		failure := fields[i]
		return slices.Insert(slices.Delete(fields, i, i+1), 0, failure)
	}
	return fields
}
