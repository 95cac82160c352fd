package vfs

// Errno is an error number as the guest's C library knows it. Zero is success.
type Errno int32

// The error numbers in use.
const (
	EACCES       Errno = 2
	EBADF        Errno = 8
	EBUSY        Errno = 10
	EEXIST       Errno = 20
	EFAULT       Errno = 21
	EFBIG        Errno = 22
	EINVAL       Errno = 28
	EIO          Errno = 29
	EISDIR       Errno = 31
	EMFILE       Errno = 33
	EMSGSIZE     Errno = 35
	ENAMETOOLONG Errno = 37
	ENOBUFS      Errno = 42
	ENODEV       Errno = 43
	ENOENT       Errno = 44
	ENOMEM       Errno = 48
	ENOSPC       Errno = 51
	ENOSYS       Errno = 52
	ENOTDIR      Errno = 54
	ENOTEMPTY    Errno = 55
	ENOTSOCK     Errno = 57
	ENOTTY       Errno = 59
	EPERM        Errno = 63
	ERANGE       Errno = 68
	EROFS        Errno = 69
	ESPIPE       Errno = 70
)

// Flags of Open.
const (
	ReadOnly  = 0
	WriteOnly = 1
	ReadWrite = 2
	Create    = 0o100
	Exclusive = 0o200
	Truncate  = 0o1000
	Append    = 0o2000
	Directory = 0o200000

	accessMode = 3
	nonBlock   = 0o4000
	temporary  = 0o20000000 // O_TMPFILE
)

// File types, in the high bits of Stat.Mode.
const (
	TypeDevice  = 0o020000
	TypeDir     = 0o040000
	TypeRegular = 0o100000
	TypeMask    = 0o170000
)
