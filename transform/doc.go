// Package transform turns a chat message into the Python code that runs. It does so in two steps.
//
// The first step finds the code in the message. People send code raw, `inline` or in fences, with
// or without a language tag, and with prose around it. [Extract] takes any of these. This step is
// written in Go. Its functions take time linear in the size of the message, and are safe for
// concurrent use.
//
// The second step is the AST rewriter. It repairs code that does not parse (curly quotes, pasted
// prompts, indentation), and then changes the syntax tree so that calls are awaited and values are
// shown. It needs Python's own parser, so it is written in Python and runs inside the sandbox,
// which applies it to every command. Its source is in the folder guest/_execbot_transform.
// docs/language.md has the rules that it implements.
package transform
