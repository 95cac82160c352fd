package bridge

import (
	"context"
	"reflect"

	"github.com/execbot/execbot/internal/bridgetypes"
	"github.com/execbot/execbot/internal/wire"
	"github.com/execbot/execbot/loopbridge"
)

// operation is an asynchronous call that is under way.
type operation struct {
	b        *Bridge
	ctx      context.Context
	cancel   context.CancelFunc
	done     func(reply any)
	cleanups []func() // finish runs them before it replies
}

// Begin starts an asynchronous operation of the guest and does not block. Unless
// it returns an error, which means that the message is malformed, it calls done
// exactly once, from any goroutine.
func (b *Bridge) Begin(ctx context.Context, command int64, op string, args []any, done func(reply any)) error {
	var id int64
	var name string
	switch {
	case op == "call" && len(args) >= 2 && wire.Scan(args[:2], &id, &name) == nil:
	case op == "send" && len(args) == 2 && wire.Scan(args[:1], &id) == nil:
	case (op == "await" || op == "receive") && wire.Scan(args, &id) == nil:
	default:
		return wire.ErrMalformed
	}
	d := &decoder{b: b, command: command}
	d.survey(args)
	o := &operation{b: b, done: done}
	o.ctx, o.cancel = context.WithCancel(ctx)
	e, err := b.lookup(id)
	if err == nil {
		err = b.admit(o)
	}
	switch {
	case err != nil:
	case op == "await" && e.future != nil:
		o.await(e.future, e.access, e.free)
		return nil
	case op == "call" && e.info != nil:
		o.work(func() { o.call(d, e, name, args[2:]) })
		return nil
	case op == "receive" && allows(e, reflect.RecvDir):
		o.work(func() { o.receive(e) })
		return nil
	case op == "send" && allows(e, reflect.SendDir) && !e.writable:
		err = errReadOnly("TypeError", e.view)
	case op == "send" && allows(e, reflect.SendDir):
		o.work(func() { o.send(d, e, args[1]) })
		return nil
	default:
		err = errUnsupported(e, op)
	}
	d.finish()
	o.finish(b.errorReply(err))
	return nil
}

func allows(e entry, dir reflect.ChanDir) bool {
	return e.value.Kind() == reflect.Chan && e.info.typ.ChanDir()&dir != 0
}

func (b *Bridge) admit(o *operation) error {
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.closed.Load() {
		return loopbridge.ErrClosed
	}
	if b.pending == nil {
		b.pending = map[*operation]struct{}{}
	}
	b.pending[o] = struct{}{}
	return nil
}

func (o *operation) finish(reply any) {
	o.b.mu.Lock()
	delete(o.b.pending, o)
	o.b.mu.Unlock()
	o.cancel()
	for _, cleanup := range o.cleanups {
		cleanup()
	}
	o.done(reply)
}

// work runs f on its own goroutine. f must finish o, or arrange for that. If f
// panics or calls runtime.Goexit, o finishes with a GoPanic.
func (o *operation) work(f func()) {
	release := o.b.link.BeginWork()
	go func() {
		defer release()
		o.guard(f)
	}()
}

func (o *operation) guard(f func()) {
	returned := false
	defer func() {
		if !returned {
			o.finish(o.b.goErrorReply(o.b.panicked(recover())))
		}
	}()
	f()
	returned = true
}

func (o *operation) call(d *decoder, e entry, name string, args []any) {
	b := o.b
	defer d.finish()
	t, err := b.target(e, name)
	if err == nil && !t.sig.async {
		err = refuse("TypeError", "%s() is not asynchronous", t.title())
	}
	if err != nil {
		o.finish(b.errorReply(err))
		return
	}
	// A result such as rows or a channel goes on using the context. So cancelling
	// the operation ends that context only until the function returns.
	ctx, unlink := o.ctx, func() bool { return true }
	var own *lifetime
	if t.sig.lasting {
		if ctx, own, err = b.lastingContext(o.ctx, d.command); err != nil {
			o.finish(b.errorReply(err))
			return
		}
		unlink = context.AfterFunc(o.ctx, own.cancel)
		o.cleanups = append(o.cleanups, func() { b.release(own) })
	}
	d.call = &activeCall{ctx: ctx, over: make(chan struct{})}
	in, err := d.arguments(&t, []reflect.Value{reflect.ValueOf(ctx)}, args)
	if err != nil {
		o.finish(b.errorReply(err))
		return
	}
	end, err := b.beginCall(d.command, d.lifetimes)
	if err != nil {
		var reply any
		if _, err = t.afterClose(err); err != nil {
			reply = b.errorReply(err)
		}
		o.finish(reply)
		return
	}
	o.cleanups = append(o.cleanups, end)
	out, err := t.outcome(func() []reflect.Value {
		defer close(d.call.over)
		return d.invoke(&t, in)
	}())
	if future := futureIn(out); future != nil {
		o.await(future, d.resultAccess(&t), b.retainFuture(future))
		return
	}
	unlink()
	o.finish(b.callReply(d, &t, out, err, own))
}

// await finishes o when f ends or o is cancelled, and then calls release.
func (o *operation) await(f *bridgetypes.Future, a access, release func()) {
	leave := f.Subscribe(func(v any, err error) {
		defer release()
		o.guard(func() {
			if err != nil {
				o.finish(o.b.goErrorReply(err))
				return
			}
			// Whoever resolves f may well be holding the lock.
			e := encoder{b: o.b, holding: a.lock}
			a.guard = nil
			o.finish(e.reply(e.root(reflect.ValueOf(v), a)))
		})
	})
	context.AfterFunc(o.ctx, func() {
		if leave() {
			release()
			o.cancelled()
		}
	})
}

func (o *operation) cancelled() {
	o.finish(wire.Tag("refuse", "asyncio.CancelledError", "", ""))
}

func (o *operation) receive(e entry) {
	o.exchange(reflect.SelectCase{Dir: reflect.SelectRecv, Chan: e.value}, func(v reflect.Value, open bool) any {
		if !open {
			return wire.Tag("refuse", "EOFError", "", "the Go channel is closed")
		}
		enc := encoder{b: o.b}
		return enc.reply(wire.Tag("received", enc.proxy(e.view), enc.root(v, e.yielded())))
	})
}

func (o *operation) send(d *decoder, e entry, w any) {
	v, _, err := d.stored(w, e.info.typ.Elem(), false)
	if d.finish(); err != nil {
		o.finish(o.b.errorReply(err))
		return
	}
	o.exchange(reflect.SelectCase{Dir: reflect.SelectSend, Chan: e.value, Send: v}, func(reflect.Value, bool) any { return nil })
}

// exchange does a channel operation. If that has to wait, it waits on a
// goroutine that is not pending work, so that a virtual clock can move on.
func (o *operation) exchange(c reflect.SelectCase, reply func(reflect.Value, bool) any) {
	if chosen, v, open := reflect.Select([]reflect.SelectCase{c, {Dir: reflect.SelectDefault}}); chosen == 0 {
		o.finish(reply(v, open))
		return
	}
	go o.guard(func() {
		cancelled := reflect.SelectCase{Dir: reflect.SelectRecv, Chan: reflect.ValueOf(o.ctx.Done())}
		if chosen, v, open := reflect.Select([]reflect.SelectCase{c, cancelled}); chosen == 0 {
			o.finish(reply(v, open))
		} else {
			o.cancelled()
		}
	})
}
