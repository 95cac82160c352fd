// Package chatfs tells package sandbox about the extension of chat sessions.
//
// Package sandbox cannot import execcmd, but it needs that extension without an exec command: to
// prepare its snapshot ahead of time, and to replay a chat session from that snapshot.
package chatfs

import "io/fs"

// Module is the extension's module.
const Module = "discord"

// Files is the extension's folder, or nil in a program that does not import execcmd. It is set
// while the program starts, and never changes afterwards.
var Files fs.FS
