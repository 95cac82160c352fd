package tests

import (
	"flag"
	"fmt"
	"math/rand/v2"
	"regexp"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/execbot/execbot/sandbox"
)

var (
	pathPrograms  = flag.Int("programs", 60, "how many programs TestCoroutinesTravelAnyPath generates")
	pathFirstSeed = flag.Int("first-seed", 0, "the seed of its first program")
	// forgottenAwait marks a call in a generated program whose result is only read.
	forgottenAwait = regexp.MustCompile(`«(.*?)»`)
)

// TestCoroutinesTravelAnyPath generates asyncio programs that pass coroutines along random paths.
// Each must print the same with and without the rewriter. Every third one also has calls whose
// result takes such a path and is then only read: without the rewriter, these are run by hand.
func TestCoroutinesTravelAnyPath(t *testing.T) {
	const perSession = 20
	for first := 0; first < *pathPrograms; first += perSession {
		plain, rewritten := newSession(t, sandbox.SessionConfig{}), newSession(t, sandbox.SessionConfig{})
		for i := first; i < min(first+perSession, *pathPrograms); i++ {
			seed := *pathFirstSeed + i
			commands := generateProgram(seed)
			want, err := runCommands(t, plain, commands, true)
			listing := fmt.Sprintf("seed %d\n%s", seed, strings.Join(commands[1:], "# next command\n"))
			require.NoError(t, err, listing)
			require.Contains(t, want, "end", listing)
			got, err := runCommands(t, rewritten, commands, false)
			if assert.NoError(t, err, listing) {
				assert.Equal(t, want, got, listing)
			}
		}
		require.NoError(t, plain.Close())
		require.NoError(t, rewritten.Close())
	}
}

// runCommands returns what the commands print, and their notes.
func runCommands(t *testing.T, session *sandbox.Session, commands []string, plain bool) (string, error) {
	call := "$1"
	if plain {
		call = "by_hand($1)"
	}
	var output strings.Builder
	for _, code := range commands {
		result, err := session.Run(t.Context(), forgottenAwait.ReplaceAllString(code, call), sandbox.Options{Plain: plain, Echo: sandbox.EchoNone})
		if err != nil {
			return "", err
		}
		output.WriteString(result.Output + strings.Join(result.Notes, "\n"))
	}
	return output.String(), nil
}

const pathPrelude = `import asyncio, collections, contextlib, dataclasses, functools, heapq, itertools, operator, sys, threading, types
lock = threading.RLock()
loop = asyncio.get_event_loop()
async def job(n):
    print("start", n)
    for _ in range(n % 3):
        await asyncio.sleep(0)
    print("end", n)
    return n
async def number(n):
    print("number", n)
    return n
def by_hand(coroutine):
    try:
        coroutine.send(None)
    except StopIteration as stop:
        return stop.value
`

// The templates below use these placeholders. Lines before "---" are definitions, which go into
// the command, an earlier one or a module. The last line is the expression that has the value.
//
//	$E  the incoming value      $P  a random path from the parameter x, which ends with it in y
//	$a $b $c  new names         $S  a random path from a new coroutine, which ends with it in y
//	$W  a random path from x to a use that awaits it
var pathSteps = []string{
	"$a = $E\n$a",
	"$a = $b = $E\n$b",
	"($a := $E)",
	"($E if loop else None)",
	"(None or $E)",
	"$a, $b = 1, $E\n$b",
	"$a, *$b = 1, $E\n$b[0]",
	"[0, $E][-1]",
	"{'k': $E, 'other': 1}['k']",
	"dict(k=$E).get('k')",
	"$a = []\n$a.append($E)\n$a.pop()",
	"$a = []\n$b = $a\n$b += [$E]\n$a[0]",
	"$a = {}\n$a[1] = $E\nlist($a.values())[0]",
	"$a = {}\n$a.setdefault('k', []).append($E)\n$a['k'][0]",
	"$a = {}\n$a.setdefault('k', $E)\n$a['k']",
	"$a = collections.defaultdict(list)\n$a[1].append($E)\n$a[1].pop()",
	"$a = collections.deque([$E])\n$a.popleft()",
	"$a = []\nheapq.heappush($a, (1, $E))\nheapq.heappop($a)[1]",
	"for $a, $b in enumerate([$E]):\n    pass\n$b",
	"for $a, $b in {'k': $E}.items():\n    pass\n$b",
	"$a = [$E]\n[$c for $b, $c in zip('a', $a)][0]",
	"next(iter({$E}))",
	"next(itertools.chain([], ($E,)))",
	"[*($E,), 1][0]",
	"types.SimpleNamespace(work=$E).work",
	"$a = types.SimpleNamespace()\nsetattr($a, 'work', $E)\ngetattr($a, 'work')",
	"$a = asyncio.Queue()\n$a.put_nowait($E)\n$a.get_nowait()",
	"$a = loop.create_future()\n$a.set_result($E)\n$a.result()",
	"$a = $E\n$b = lambda: $a\n$b()",
	"$a = $E\ndef $b(x=$a):\n    return x\n$b()",
	"$b = $E\ntry:\n    $a = $b\nfinally:\n    print('finally')\n$a",
	"$b = $E\nwith contextlib.nullcontext():\n    $a = $b\n$a",
	"match [$E]:\n    case [$a]:\n        pass\n$a",
	"def $a(x):\n    $P\n    return y\n---\n$a($E)",
	"def $a(n, *, x):\n    $P\n    return n, y\n---\n$a(x=$E, n=1)[1]",
	"def $a(*args):\n    x = args[1]\n    $P\n    return y\n---\n$a(0, *[$E])",
	"def $a(**options):\n    x = options['k']\n    $P\n    return y\n---\n$a(**{'k': $E})",
	"def $a(x):\n    $P\n    yield y\n---\nnext($a($E))",
	"def $a(x):\n    $P\n    yield from [y]\n---\nlist($a($E))[0]",
	"def $a(into, x):\n    $P\n    into.append(y)\n---\n$b = []\n$a($b, $E)\n$b[0]",
	"def $a(n, x):\n    $P\n    return y\n---\nfunctools.partial($a, 1)($E)",
	"def $a(x):\n    $P\n    return y\n---\nfunctools.partial($a, $E)()",
	"def $a(x):\n    $P\n    return y\n---\nlist(map($a, [$E]))[0]",
	"def $a(x, n=2):\n    return $a(x, n - 1) if n else x\n---\n$a($E)",
	"def $a(x):\n    global $c\n    $c = x\ndef $b():\n    return $c\n---\n$a($E)\n$b()",
	"$c = []\ndef $a(x):\n    $c.append(x)\n    return x\ndef $b():\n    return $c.pop()\n---\n$a($E)\n$b()",
	"def $a(x):\n    def get():\n        return x\n    return get\n---\n$a($E)()",
	"def $a(f):\n    @functools.wraps(f)\n    def wrapper(*args, **kwargs):\n        result = f(*args, **kwargs)\n        print('called')\n        return result\n    return wrapper\n@$a\ndef $b(x):\n    $P\n    return y\n---\n$b($E)",
	"class $a:\n    def __init__(self, x):\n        $P\n        self.work = y\n---\n$a($E).work",
	"class $a:\n    def __init__(self):\n        self.all = []\n    def add(self, x):\n        $P\n        self.all.append(y)\n    @property\n    def first(self):\n        return self.all[0]\n---\n$b = $a()\n$b.add($E)\n$b.first",
	"class $a:\n    def put(self, x):\n        self.work = x\nclass $b($a):\n    def put(self, x):\n        $P\n        super().put(y)\n    def __call__(self):\n        return self.work\n---\n$c = $b()\n$c.put($E)\n$c()",
	"class $a:\n    @staticmethod\n    def one(x):\n        return x\n    @classmethod\n    def two(cls, x):\n        return cls.one(x)\n---\n$a.two($E)",
	"class $a:\n    def __init__(self):\n        self.all = []\n    def __iadd__(self, x):\n        $P\n        self.all.append(y)\n        return self\n    def __iter__(self):\n        yield from self.all\n---\n$b = $a()\n$b += $E\n[*$b][0]",
	"def $a(x):\n    yield\n    $P\n    return y\ndef $b(x):\n    yield (yield from $a(x))\n---\nlist($b($E))[1]",
	"@dataclasses.dataclass\nclass $a:\n    name: str\n    work: object\n---\n$a('n', $E).work",
	"operator.itemgetter(1)((0, $E))",
	"$a = operator.attrgetter('inner.work')\n$a(types.SimpleNamespace(inner=types.SimpleNamespace(work=$E)))",
	"list(map(operator.itemgetter('k'), [{'k': $E}]))[0]",
	"next(itertools.repeat($E))",
	"collections.UserDict(k=$E)['k']",
	"$a = types.SimpleNamespace()\n$a.__dict__.update(work=$E)\n$a.work",
	"class $a:\n    def __init__(self, x):\n        self.work = x\n    def take(self):\n        x = self.work\n        $P\n        return y\n---\noperator.methodcaller('take')($a($E))",
	"@functools.singledispatch\ndef $a(kind, x):\n    return None\n@$a.register(int)\ndef $b(kind, x):\n    $P\n    return y\n---\n$a(1, $E)",
	"class $a:\n    def pick(self, n, x):\n        $P\n        return y\n    second = functools.partialmethod(pick, 2)\n---\n$a().second($E)",
	"@contextlib.contextmanager\ndef $a(out):\n    works = []\n    yield works\n    x = works[0]\n    $P\n    out.append(y)\n---\n$b = []\nwith $a($b) as $c:\n    $c.append($E)\n$b[0]",
	"class $a:\n    def __ror__(self, pair):\n        x = pair[0]\n        $P\n        return y\n---\n(($E, 0) | $a())",
	"class $a(dict):\n    def __getattr__(self, name):\n        return self[name]\n---\n$a(work=$E).work",
	"@dataclasses.dataclass\nclass $a:\n    work: object\n---\nmatch $a($E):\n    case $a($b):\n        pass\n$b",
	"def $a(into, x):\n    into.append(x)\n---\n$b = []\n$c = threading.Timer(0, $a, ($b, $E))\n$c.start()\n$c.join()\n$b[0]",
	"$a = {'inner': types.SimpleNamespace(all=[])}\n$b = $a['inner'].all\ndef $c(x):\n    $b.append(x)\n---\n$c($E)\n$a['inner'].all.pop()",
	"$a = collections.namedtuple('Pair', 'name work')\n---\n$a('n', work=$E).work",
}

var pathSources = []string{
	"def $a():\n    $S\n    return y\n---\n$a()",
	"def $a():\n    $S\n    return [y]\n---\n$a()[0]",
	"def $a():\n    $S\n    yield y\n---\nlist($a())[0]",
	"def $a():\n    $S\n    yield y\n---\nfor $b in $a():\n    pass\n$b",
	"def $a(into):\n    $S\n    into['k'] = y\n---\n$b = {}\n$a($b)\n$b['k']",
	"def $a(n):\n    $S\n    return y\n---\n[*map($a, [1])][0]",
	"class $a:\n    def __init__(self):\n        $S\n        self.work = y\n---\n$a().work",
	"class $a:\n    @property\n    def work(self):\n        $S\n        return y\n---\n$a().work",
	"def $a():\n    $S\n    with lock:\n        return y\n---\n$a()",
	"class $a:\n    def __iter__(self):\n        return self\n    def __next__(self):\n        $S\n        return y\n---\nnext($a())",
	"@functools.singledispatch\ndef $a(kind):\n    return None\n@$a.register(int)\ndef $b(kind):\n    $S\n    return y\n---\n$a(1)",
	"@contextlib.contextmanager\ndef $a():\n    $S\n    yield y\n---\nwith $a() as $b:\n    pass\n$b",
}

// pathEnds await the coroutine from async code. In plain code, "await " becomes a run of the loop.
var pathEnds = []string{
	"print(await ($E))",
	"print(await (asyncio.gather($E, job(100))))",
	"print(await (asyncio.gather(*[job(101), $E])))",
	"print(await (asyncio.wait_for($E, 60)))",
	"try:\n    await (asyncio.wait_for($E, 0))\nexcept TimeoutError:\n    print('end of time')",
	"$a = asyncio.create_task($E)\nprint('created')\nprint(await ($a))",
	"$a = loop.create_task(coro=$E)\nprint('created')\nawait (asyncio.wait([$a]))",
	"for $a in asyncio.as_completed([$E]):\n    print('waiting')\n    print(await ($a))",
	"loop.call_soon(asyncio.ensure_future, $E)\nprint('soon')\nfor _ in range(6):\n    await (asyncio.sleep(0))",
	"$a = loop.create_future()\nloop.call_later(0, lambda x: $a.set_result(asyncio.create_task(x)), $E)\nprint('later')\nawait (await ($a))",
	"async def $a(x):\n    print('helper')\n    $W\n---\nawait ($a($E))",
	"async def $a(*works):\n    for x in works:\n        print('next')\n        $W\n---\nawait ($a(job(102), $E))",
	"async def $a(x):\n    async with asyncio.TaskGroup() as group:\n        group.create_task(x)\n        print('in group')\n---\nawait ($a($E))",
	"def $a(x):\n    $P\n    return asyncio.create_task(y)\n---\n$b = $a($E)\nprint('spawned')\nawait ($b)",
	"async def $a(queue):\n    x = await queue.get()\n    $W\n---\n$b = asyncio.Queue()\n$c = asyncio.create_task($a($b))\nawait (asyncio.sleep(0))\n$b.put_nowait($E)\nprint('put')\nawait ($c)",
	"async def $a(x):\n    $P\n    return y\n---\n$b = await ($a($E))\nprint('handed back')\nawait ($b)",
	"class $a:\n    def __init__(self, x):\n        self.work = x\n    async def run(self):\n        x = self.work\n        $W\n---\n$b = $a($E)\nprint('made')\nawait ($b.run())",
}

var pathPlaceholder = regexp.MustCompile(`(?m)^( *)\$([PSW])$`)

// A place is where a definition goes. Code can use the definitions of its own and earlier places.
const (
	inModule = iota
	inEarlierCommand
	inCommand
)

type pathGenerator struct {
	random      *rand.Rand
	seed, names int
	definitions [inCommand + 1]strings.Builder
	onlyRead    bool // The value being passed is one whose await was forgotten.
}

// pathScope collects the statements of a function or of the top level.
type pathScope struct {
	lines   []string
	place   int
	depth   int
	isAsync bool
}

// generateProgram returns a command that writes a module, an earlier command, and the main one.
func generateProgram(seed int) []string {
	g := &pathGenerator{random: rand.New(rand.NewPCG(uint64(seed), 12)), seed: seed}
	main := &pathScope{place: inCommand, depth: 2, isAsync: g.random.IntN(4) == 0}
	for range 1 + g.random.IntN(2) {
		if seed%3 == 0 && !main.isAsync {
			g.onlyRead = true
			value := g.path(main, g.source(main))
			main.lines = append(main.lines, "print("+value+" + 1)")
			g.onlyRead = false
		}
		g.end(main, g.source(main))
	}
	body := strings.Join(main.lines, "\n")
	if main.isAsync {
		body = "async def main():\n" + indent(body, "    ") + "\nasyncio.run(main())"
	} else if g.random.IntN(2) == 0 {
		body = "def main():\n" + indent(body, "    ") + "\nmain()"
	}
	module := fmt.Sprintf("paths%d", seed)
	write := fmt.Sprintf("import importlib, sys\nsys.path[:1] = ['/tmp']\nwith open('/tmp/%s.py', 'w') as file:\n    file.write(%q)\nimportlib.invalidate_caches()\n",
		module, pathPrelude+g.definitions[inModule].String())
	return []string{
		write + pathPrelude,
		fmt.Sprintf("from %s import *\n%s%s", module, indent(g.definitions[inModule].String(), "# "), "\n"+g.definitions[inEarlierCommand].String()),
		g.definitions[inCommand].String() + body + "\n",
	}
}

func indent(text, margin string) string {
	return margin + strings.ReplaceAll(text, "\n", "\n"+margin)
}

func (g *pathGenerator) source(s *pathScope) string {
	if s.depth > 0 && g.random.IntN(2) == 0 {
		return g.expand(s, g.pick(s, pathSources), "")
	}
	g.names++
	if g.onlyRead {
		return fmt.Sprintf("«number(%d)»", g.names)
	}
	return fmt.Sprintf("job(%d)", g.names)
}

func (g *pathGenerator) path(s *pathScope, value string) string {
	for range g.random.IntN(2 + s.depth) {
		value = g.expand(s, g.pick(s, pathSteps), value)
	}
	return value
}

func (g *pathGenerator) end(s *pathScope, value string) {
	value = g.path(s, value)
	if g.random.IntN(2) == 0 { // A coroutine that was awaited too early prints before this line.
		g.names++
		name := fmt.Sprintf("last%d", g.names)
		s.lines = append(s.lines, name+" = "+value, "print('ready')")
		value = name
	}
	template := g.pick(s, pathEnds)
	if !s.isAsync {
		at := strings.Index(template, "---") + 1
		template = template[:at] + strings.ReplaceAll(template[at:], "await ", "loop.run_until_complete")
	}
	last := g.expand(s, template, value)
	s.lines = append(s.lines, last)
}

// pick chooses a template. In the innermost scopes it is one without a path of its own.
func (g *pathGenerator) pick(s *pathScope, templates []string) string {
	for {
		if template := templates[g.random.IntN(len(templates))]; s.depth > 0 || !pathPlaceholder.MatchString(template) {
			return template
		}
	}
}

// expand adds a template's statements to the scope, and returns its last line.
func (g *pathGenerator) expand(s *pathScope, template, value string) string {
	for _, name := range []string{"a", "b", "c"} {
		g.names++
		template = strings.ReplaceAll(template, "$"+name, fmt.Sprintf("%s%d_%d", name, g.seed, g.names))
	}
	if definition, rest, found := strings.Cut(template, "---\n"); found {
		place := g.random.IntN(s.place + 1)
		if g.onlyRead && strings.Contains(definition, "$S") { // A module is not rewritten.
			place = max(place, inEarlierCommand)
		}
		definition = pathPlaceholder.ReplaceAllStringFunc(definition, func(line string) string {
			inner := &pathScope{place: place, depth: s.depth - 1, isAsync: strings.HasSuffix(line, "W")}
			start := "x"
			if strings.HasSuffix(line, "S") {
				start = g.source(inner)
			}
			if inner.isAsync {
				g.end(inner, start)
			} else {
				last := g.path(inner, start)
				inner.lines = append(inner.lines, "y = "+last)
			}
			return indent(strings.Join(inner.lines, "\n"), line[:len(line)-len("$P")])
		})
		g.definitions[place].WriteString(definition)
		template = rest
	}
	lines := strings.Split(strings.ReplaceAll(template, "$E", value), "\n")
	s.lines = append(s.lines, lines[:len(lines)-1]...)
	return lines[len(lines)-1]
}
