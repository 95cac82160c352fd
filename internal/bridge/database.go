package bridge

import (
	"context"
	"database/sql"
	"reflect"
	"slices"
	"strings"

	"github.com/execbot/execbot/internal/wire"
)

// This file recognises the types of database libraries by their methods, so that
// the bridge imports none of those libraries.

func hasMethods(t reflect.Type, names ...string) bool {
	return !slices.ContainsFunc(names, func(name string) bool {
		_, ok := t.MethodByName(name)
		return !ok
	})
}

func isTransaction(t reflect.Type) bool { return hasMethods(t, "Commit", "Rollback", "Exec") }

// errorField returns what v has in a field named Error, or nil.
func errorField(v reflect.Value) error {
	if v.Kind() != reflect.Struct {
		return nil
	}
	f, ok := v.Type().FieldByName("Error")
	if !ok || len(f.Index) > 1 || f.Type != typeError || hiddenField(v.Type(), f) {
		return nil
	}
	err, _ := v.Field(f.Index[0]).Interface().(error)
	return err
}

// isSQLConn reports whether t is a *sql.Conn or embeds one.
func isSQLConn(t reflect.Type) bool { return hasMethods(t, "Raw", "BeginTx", "PingContext", "Close") }

// rows is what the rows of database/sql, sqlx and pgx have in common, besides Close.
type rows interface {
	Next() bool
	Err() error
	Scan(...any) error
}

type sqlRows interface {
	rows
	ColumnTypes() ([]*sql.ColumnType, error)
}

// pgxRows also have FieldDescriptions, whose result is a type of pgx's.
type pgxRows interface {
	rows
	Values() ([]any, error)
}

func isRows(t reflect.Type) bool {
	return t.Implements(reflect.TypeFor[sqlRows]()) && hasMethods(t, "Close") ||
		t.Implements(reflect.TypeFor[pgxRows]()) && hasMethods(t, "Close", "FieldDescriptions")
}

// usesDatabase reports whether the result v may go on using the transaction or
// rows that the call was given.
func usesDatabase(v reflect.Value) bool {
	if v.Kind() == reflect.Interface {
		v = v.Elem()
	}
	if !v.IsValid() {
		return false
	}
	for m := range v.Type().Methods() {
		if m.Name == "Next" || m.Name == "Commit" || strings.HasPrefix(m.Name, "Exec") || strings.HasPrefix(m.Name, "Query") ||
			m.Type.NumIn() > 1 && m.Type.In(1) == typeContext {
			return true
		}
	}
	return v.Kind() == reflect.Func || v.Kind() == reflect.Chan
}

// databaseRole is what a type may be to a database library.
type databaseRole uint8

const (
	roleNone databaseRole = iota
	roleRows
	roleRow // of QueryRow, which keeps its connection until Scan
	roleTransaction
	roleConn
	rolePoolConn  // of pgxpool
	roleBatch     // of pgx
	roleRedisConn // a Conn or PubSub of go-redis
)

func databaseRoleOf(t reflect.Type) databaseRole {
	switch {
	case t.NumMethod() == 0:
		return roleNone
	case isRows(t):
		return roleRows
	case t.Implements(reflect.TypeFor[interface{ Scan(...any) error }]()):
		return roleRow
	case isTransaction(t):
		return roleTransaction
	case isSQLConn(t):
		return roleConn
	case hasMethods(t, "Release", "Begin", "Query"):
		return rolePoolConn
	case hasMethods(t, "Exec", "Query", "QueryRow", "Close"):
		return roleBatch
	case hasMethods(t, "Pipeline", "ClientSetName", "Close"), hasMethods(t, "ReceiveMessage", "PUnsubscribe", "Close"):
		return roleRedisConn
	}
	return roleNone
}

// openedBy returns the resource that the call of t opened, or nil.
//
// A function may also return a transaction that the bot itself is using, which
// must stay open. One that opens something is known by its name, or because it
// can fail.
func (b *Bridge) openedBy(t *target, out []reflect.Value) *resource {
	for _, v := range out {
		if v.Kind() == reflect.Interface {
			v = v.Elem()
		}
		if v.Kind() != reflect.Pointer || v.IsNil() {
			continue
		}
		role := b.shared.info(v.Type()).role
		if role == roleNone || b.hasProxy(v) {
			continue
		}
		var noun, method string
		switch name := t.title(); {
		case role == roleRows:
			noun, method = "query", "Close"
		case role == roleRow && (strings.Contains(name, "Row") || v.Type() == reflect.TypeFor[*sql.Row]()):
			noun, method = "query", "Scan"
		case role == roleTransaction && (strings.Contains(name, "Begin") || t.sig.fails && !isGORM(v.Type())):
			noun, method = "transaction", "Rollback"
		case role == roleConn && t.sig.fails:
			noun, method = "connection", "Close"
		case role == rolePoolConn && t.sig.fails:
			noun, method = "connection", "Release"
		case role == roleBatch && strings.HasSuffix(name, "SendBatch"):
			noun, method = "batch", "Close"
		case role == roleRedisConn && !t.info.isBots && (strings.HasSuffix(name, ".Conn") || strings.HasSuffix(name, "Subscribe")):
			noun, method = "connection", "Close"
		default:
			continue
		}
		return &resource{noun: noun, close: func() bool { return callToClose(v.MethodByName(method)) }}
	}
	return nil
}

// isGORM reports whether t is like *gorm.DB, which is a pool and a transaction in one.
func isGORM(t reflect.Type) bool { return hasMethods(t, "Commit", "Rollback", "Transaction") }

// withGORMError adds a note to reply if the call's result is one of GORM's that
// holds an error. Nothing else would tell a user who does not echo that result.
func (b *Bridge) withGORMError(out []reflect.Value, m marks, reply any) any {
	if len(out) != 1 || out[0].Kind() != reflect.Pointer || b.shared.info(out[0].Type()).role != roleTransaction {
		return reply
	}
	err := errorField(out[0].Elem())
	if err == nil {
		return reply
	}
	p := printer{b: b}
	return wire.Tag("noted", reply, "GORM raises nothing, but a result's `error` is: "+clip(p.clean(errorText(err), m), reprSize))
}

// takesParameters reports whether the method s of t ends in the parameters of a query.
func takesParameters(t reflect.Type, s *signature) bool {
	t = reflect.PointerTo(t)
	return s.variadic == reflect.TypeFor[any]() && (hasMethods(t, "Exec", "QueryRow") || isGORM(t))
}

// callToClose calls a method such as Rollback, and reports whether it gave no error.
// It usually gives one, because Python has closed the resource already.
func callToClose(method reflect.Value) bool {
	var in []reflect.Value
	t := method.Type()
	if t.NumIn() > 0 && t.In(0) == typeContext {
		ctx, cancel := context.WithTimeout(context.Background(), 10*closeTimeout)
		defer cancel()
		in = append(in, reflect.ValueOf(ctx))
	}
	if t.NumIn() != len(in) && (!t.IsVariadic() || t.NumIn() != len(in)+1) {
		return false
	}
	return !slices.ContainsFunc(method.Call(in), func(result reflect.Value) bool {
		return result.Type() == typeError && !result.IsNil() || errorField(reflect.Indirect(result)) != nil
	})
}

// contextVariant returns QueryContext for Query and so on, if t is a method of
// database/sql or sqlx. The bridge calls that instead, so that cancelling the
// command interrupts the query.
func (t *target) contextVariant() (fn reflect.Value, ok bool) {
	if t.method == nil {
		return fn, false
	}
	if pkg := t.info.typ.PkgPath(); pkg != "database/sql" && pkg != "github.com/jmoiron/sqlx" {
		return fn, false
	}
	variant := t.info.members().byName[t.method.name+"Context"]
	if variant == nil || variant.field != nil {
		return fn, false
	}
	s := variant.signature()
	ok = s.async && s.variadic == t.sig.variadic && slices.Equal(s.params, t.sig.params) &&
		s.fails == t.sig.fails && slices.Equal(s.results, t.sig.results)
	return t.value.Addr().Method(variant.method), ok
}

// destination returns the type to pass as the first argument of t if Python gives
// the empty list or untyped cell w for it, or nil. GORM and sqlx declare that
// argument as any, but need a pointer to a slice or map.
func (d *decoder) destination(t *target, w any) (reflect.Type, error) {
	tagged, _ := w.(wire.Tagged)
	var id int64
	var items []any
	isList := tagged.Tag == "list" && wire.Scan(tagged.Items, &id, &items) == nil && len(items) == 0
	if t.method == nil || len(t.sig.params) == 0 || t.sig.params[0] != reflect.TypeFor[any]() {
		return nil, nil
	}
	if !isList {
		if tagged.Tag != "ref" || wire.Scan(tagged.Items, &id) != nil {
			return nil, nil
		}
		if e, err := d.b.lookup(id); err != nil || e.cell == nil || !e.cell.untyped {
			return nil, nil
		}
	}
	switch receiver, name := reflect.PointerTo(t.info.typ), t.method.name; {
	case isGORM(receiver) && (name == "Find" || name == "Scan" || name == "FindInBatches"):
		return reflect.TypeFor[*[]map[string]any](), nil
	case isGORM(receiver) && !isList && (name == "Take" || name == "First" || name == "Last"):
		return reflect.TypeFor[*map[string]any](), nil
	case strings.HasPrefix(name, "Select") && hasMethods(receiver, "Queryx"):
		return nil, refuse("TypeError", `it needs a cell with a type, such as execbot.cell(list[str]) or execbot.cell([{"id": int}])`)
	}
	return nil, nil
}
