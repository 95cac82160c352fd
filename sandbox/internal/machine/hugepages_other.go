//go:build !linux

package machine

func preferHugePagesForCode() {}
