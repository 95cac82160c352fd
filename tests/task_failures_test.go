package tests

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/execbot/execbot/sandbox"
)

func TestFailuresThatNobodySawAreReported(t *testing.T) {
	t.Parallel()
	for code, reports := range map[string]int{
		"t = asyncio.create_task(fail())":                                                         1,
		"t = asyncio.create_task(fail())\ntime.sleep(0.001)":                                      1,
		"ts = {n: asyncio.create_task(fail()) for n in range(3)}\ntime.sleep(0.001)":              3,
		"t = asyncio.create_task(fail())\ntime.sleep(0.001)\nexit()":                              1,
		"asyncio.create_task(fail());\ntime.sleep(0.001)":                                         1,
		"done, _ = asyncio.wait([asyncio.create_task(fail())])":                                   1,
		"g = asyncio.ensure_future(asyncio.gather(fail()))\ntime.sleep(0.001)":                    1,
		"f = asyncio.get_running_loop().run_in_executor(None, {}.pop, 'lost')\ntime.sleep(0.001)": 1,
		"t = asyncio.create_task(fail())\ntime.sleep(0.001)\ntry: await t\nexcept KeyError: pass": 0,
		"t = asyncio.create_task(fail())\ntime.sleep(0.001)\nt.exception();":                      0,
		"asyncio.gather(fail(), fail(), return_exceptions=True);":                                 0,
		"g = asyncio.gather(asyncio.sleep(9))\ng.cancel();\ntime.sleep(0.001)":                    0,
	} {
		session := newSession(t, sandbox.SessionConfig{})
		mustRun(t, session, "import time\nasync def fail(): raise KeyError('lost')")
		result, _ := session.Run(t.Context(), code, sandbox.Options{})
		assert.Equal(t, reports, strings.Count(result.Output, "KeyError: 'lost'"), "%s\n%s", code, result.Output)
		if reports == 0 {
			assert.Empty(t, result.Output, code)
		}
		assert.Empty(t, mustRun(t, session, "import gc\nt = ts = done = g = f = None\ngc.collect();"), "only once: %s", code)
	}
}

func TestABackgroundTaskThatLooksAtAFailureIsNotReported(t *testing.T) {
	t.Parallel()
	command := watch(t, newSession(t, sandbox.SessionConfig{}), `
async def fail(): raise KeyError
async def supervise():
    await asyncio.sleep(0.01)
    done, _ = await asyncio.wait([asyncio.create_task(fail())])
    print(repr(done.pop().exception()))
t = asyncio.create_task(supervise())`, sandbox.Options{})
	assert.Equal(t, "KeyError()", command.until(t, "KeyError"))
}

func TestAFailureThatEndsItsCommandLeavesNoTask(t *testing.T) {
	t.Parallel()
	session := newSession(t, sandbox.SessionConfig{})
	mustRun(t, session, "async def fail(): raise KeyError('seen')")
	for _, code := range []string{
		"await asyncio.create_task(fail())", "await asyncio.gather(fail())", "await asyncio.to_thread({}.pop, 'seen')",
	} {
		result, _ := session.Run(t.Context(), code, sandbox.Options{})
		assert.Equal(t, sandbox.StatusError, result.Status, code)
		assert.Zero(t, result.Tasks, code)
		assert.Empty(t, result.Output, code)
	}
}
