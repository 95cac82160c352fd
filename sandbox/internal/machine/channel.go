package machine

import "github.com/execbot/execbot/sandbox/internal/vfs"

// Descriptor 3 is the channel to the host. A write is a call of Host.Message and returns the length
// of the reply, which the next read returns. Unread replies form a stack, because a finalizer or a
// signal handler may make a call between another's write and read. A seek discards the top one.
// Unread replies use the host's memory, so their total size is limited to the instance's memory cap.
const maxUnreadReplies = 64

func (f *Fiber) sendMessage(request []byte) (int, vfs.Errno) {
	if len(f.replies) == maxUnreadReplies || f.in.unread > f.in.memory.Limit() {
		return 0, vfs.ENOBUFS
	}
	stackPointer, interrupted := f.in.stackPointer.Get(), f.takeInterrupt()
	reply, err := f.host.Message(request)
	f.unwindOn(err)
	f.unwindOn(f.in.failure()) // another fiber may have crashed meanwhile
	f.resume(stackPointer)
	if interrupted {
		f.interrupt()
	}
	if len(reply) > 0 {
		f.replies = append(f.replies, reply)
		f.in.unread += int64(len(reply))
	}
	return len(reply), 0
}

// readReply pops the top reply. What does not fit in p is lost.
func (f *Fiber) readReply(p []byte) int {
	top := len(f.replies) - 1
	if top < 0 {
		return 0
	}
	n := copy(p, f.replies[top])
	f.in.unread -= int64(len(f.replies[top]))
	f.replies[top] = nil
	f.replies = f.replies[:top]
	return n
}
