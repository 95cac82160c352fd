package sandbox

import (
	"fmt"

	"github.com/execbot/execbot/internal/loop"
)

// fromLoop turns a reason for a refusal into an *Error, and leaves any other error as it is.
func fromLoop(err error) error {
	if reason, ok := err.(*loop.Reason); ok {
		return stopped(reason)
	}
	return err
}

// stopped is the error of a job that the host stopped or refused.
func stopped(reason *loop.Reason) *Error {
	err := &Error{Status: Status(reason.Status), Limit: Limit(reason.Limit), Message: reason.Text}
	if reason.Cause != nil {
		err.causes = []error{reason.Cause}
	}
	return err
}

// failure returns the error in an outcome, or nil.
func (in *interpreter) failure(outcome loop.Outcome) *Error {
	if outcome.Stop != nil {
		err := stopped(outcome.Stop)
		err.Traceback = outcome.Traceback
		if outcome.Type == "CancelledError" {
			err.Traceback = withoutLastLine(err.Traceback) // the reason takes its place
		}
		if outcome.Reset {
			err.Message += "; the session was reset"
			err.causes = append(err.causes, ErrReset)
		}
		return err
	}
	if outcome.Status == loop.StatusOK {
		return nil
	}
	err := &Error{Status: Status(outcome.Status), Type: outcome.Type, Message: outcome.Message, Traceback: outcome.Traceback}
	if limit := in.session.limits.describe(Limit(outcome.Limit)); limit != "" {
		err.Limit = Limit(outcome.Limit)
		if err.Traceback == "" {
			err.Traceback = err.Error() + "\n"
		}
		err.Traceback += "reached " + limit + "\n"
		if err.Message == "" {
			err.Message = "reached " + limit
		} else {
			err.Message += " (reached " + limit + ")"
		}
	}
	if outcome.Cause != nil {
		if cause := in.bridge.Cause(outcome.Cause); cause != nil {
			err.causes = []error{cause}
		}
	}
	return err
}

func withoutLastLine(text string) string {
	for i := len(text) - 2; i >= 0; i-- {
		if text[i] == '\n' {
			return text[:i+1]
		}
	}
	return ""
}

// result turns an outcome into a Result, and its value into *into.
func (in *interpreter) result(outcome loop.Outcome, into any) Result {
	result := Result{
		Status: StatusOK, Output: outcome.Output, Reset: outcome.Reset, Tasks: outcome.Tasks,
		Notes: outcome.Notes, Duration: outcome.Duration, CPUTime: outcome.CPUTime,
	}
	for _, file := range outcome.Files {
		result.Files = append(result.Files, File(file))
	}
	if failure := in.failure(outcome); failure != nil {
		result.Status, result.Err = failure.Status, failure
	} else if into != nil {
		if err := in.bridge.Decode(outcome.Value, into); err != nil {
			mismatch, _ := failed(fmt.Errorf("reading the command's value: %w", err))
			result.Status, result.Err = mismatch.Status, mismatch.Err
		}
	}
	return result
}
