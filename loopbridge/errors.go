package loopbridge

import "errors"

var (
	// ErrClosed reports the use of an [Object] or callback whose session has ended.
	ErrClosed = errors.New("the Python session has ended")
	// ErrReleased reports the use of an [Object] after Release, or a second call
	// of a once-only callback.
	ErrReleased = errors.New("the Python object has been released")
)

// Exception is an error that chooses how Python sees it. It also works when
// wrapped in another error.
type Exception struct {
	// Class is a builtin's name, such as "KeyError", or "module.Class". If it is
	// empty or unknown, the class is execbot.GoError.
	Class string
	// Err gives the message.
	Err error
	// Attrs become attributes of the Python exception.
	Attrs map[string]any
}

// Error returns the message of Err, or Class if Err is nil.
func (e *Exception) Error() string {
	if e.Err == nil {
		return e.Class
	}
	return e.Err.Error()
}

// Unwrap returns Err.
func (e *Exception) Unwrap() error { return e.Err }
