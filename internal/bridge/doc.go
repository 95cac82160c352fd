// Package bridge converts values between Go and the guest's Python, and serves
// the guest's use of Go values. Package loopbridge has the names that users see,
// and the guest folder holds the Python half.
//
// Recordings store the messages below and are replayed without a Bridge, perhaps
// by a later release. Add to this vocabulary, but change none of it.
//
// # Values
//
// None, bool, int, float, str and bytes stand for themselves. The rest are
// records, written here as Python's tuples. These go both ways:
//
//	("list", label, [item, ...])       labels count a message's containers from 0
//	("dict", label, [key, value, ...])
//	("same", label)                    a container that has come before
//	("time", text)                     RFC 3339
//	("duration", nanoseconds)
//	("complex", real, imaginary)
//
// From the host:
//
//	("ref", id, kind, type)   a proxy: kind is struct, mapping, slice, array, func,
//	                          async, seq, chan, future, cursor, rows, cell or syncmap;
//	                          a fifth item asks the guest to report its release promptly,
//	                          and is "transaction" if the proxy keeps one open;
//	                          version 1 recordings have the kind map for mapping
//	("filled", reply, changes)  the reply to a call that changed its arguments; each
//	                          change is a tuple: "bytes", position, data; "dict", label,
//	                          [key, value, ...], [removed key, ...]; or "list", label,
//	                          length, [index, old index, ...], [index, value, ...]
//	("noted", reply, text)    reply, with a note for people
//	("named", type, value)    a basic value whose type has methods
//	("object", id)            a Python object that Go was lent
//	("tuple", item, ...)
//	("json", text)            the data that text spells
//	("hidden", type)          in place of a forbidden value
//	("value", value)          just value
//	("coroutine", ref)        awaits a future, which is cancelled if this is dropped
//	("error", class, message, ref, [name, value, ...], earlier)
//	                          an exception; earlier is None or [object id, unchanged],
//	                          the exception of the callback that it came from
//
// From the guest:
//
//	("ref", id)
//	("object", id, class, callable)        a Python object, now lent to Go
//	("exception", class, message)          where Go wants an error
//	("keywords", label, [name, value, ...])  as the last argument of a call
//	("json", text)                         Discord's JSON for a discordgo struct
//	("failure", ref)                       a callback's result that may be its error
//	("pinned", object, value)              value, whose proxies object keeps alive
//
// # Operations of the guest
//
// The first argument is the id of a proxy, or 0 for cell, bind and rolled_back.
// In place of its result, any operation
// may reply ("raise", error) for a failure of the author's code, or
// ("refuse", class, function, message) for the bridge's own complaint. A fifth item
// is the message for a session with plain errors.
//
//	get name                  value, or ("method", name, async, doc)
//	set name value
//	call name argument...     name is empty for a function; in Serve and Begin
//	len
//	item key                  value, or ("missing",) from a map
//	items start count step    a list of the items of a sequence; empty past its end
//	contains key
//	setitem key value
//	delitem key               whether the map had it
//	clear
//	splice start stop items   a bound of None is the end
//	iter part                 a cursor over "keys", "values" or "items"
//	next                      a list of a cursor's further items; empty at the end
//	close
//	shape what name           the shape of a "call", a "field" or an "item"
//	copy, repr, str, dir, doc, hash, equal id
//	fields                    the names of a struct's fields
//	display kept              [text for people, verbatim], or None for the repr; kept says
//	                          whether a variable holds the value
//	bind type value           a proxy of a named basic value, to call its methods
//	columns                   [name, database type] for each column of rows
//	row count                 the next row, of count values; None after the last
//	cell type                 a cell; type is None, ("name", text), ("ref", id),
//	                          ("slice", type), ("pointer", type) or ("struct", [name, type, ...])
//	value, assign value       read and write a cell
//	rolled_back               whether a transaction that Python dropped has been rolled back
//	await                     in Begin: the result of a future
//	receive                   in Begin: ("received", channel, value)
//	send value                in Begin
//
// # Operations of the host
//
//	invoke target [argument, ...] [name, value, ...] shape id results
//	                          an exception is also lent to Go, under that id; results
//	                          counts those of a func that ends in an error, or is 0
//	getattr target name shape
//	setattr target name value
//	convert target shape
//	drop id mentions ...      a notice that Go has let go of objects
//
// # Shapes
//
// A shape tells the guest how Go wants a value. It is a list of nodes, the root
// first, that refer to each other by index: ("any",), ("object",), ("error",),
// ("json",), ("truth",), ("nothing",), ("list", item), ("map", key, value),
// ("struct", [field, name, ...], ...), ("file", method, ...) and ("row", item, ...),
// whose last item repeats. The list may end with ("names", index, type, ...): the
// nodes for which the guest asks an object's _go_value_ method for a stand-in.
//
// # How long a handle lasts
//
// Each side counts how often it has sent an id, and the other side says how
// often it has seen it on letting go. So a message that is still on its way
// keeps its handles valid. Ids are never reused.
//
// # Locks
//
// The order is the author's locks, Shared's, then a Bridge's own. The bridge never
// waits for a lock of the author's while it holds another, and holds none while the
// author's code runs. See the type section.
package bridge
