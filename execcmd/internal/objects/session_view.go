package objects

import (
	"context"
	_ "embed"
	"encoding/json"
	"fmt"
	"maps"
	"net/http"
	"reflect"
	"slices"
	"strings"

	"github.com/bwmarrin/discordgo"
)

// The view of a discordgo session offers Python discordgo's REST and status methods.
//
// A REST method never runs on the real session. It runs on a stand-in that has no
// token, no connection and no cache, and whose HTTP client hands each request to
// the gate. So whatever a method does with its arguments, the gate's rules apply.

// viewMethods returns the methods of the view by their Go names. Each is a function
// whose first parameter is its receiver, a *discordgo.Session or a statusView.
func viewMethods() map[string]reflect.Method {
	// These take any URL, or fetch pictures from outside the API.
	excluded := []string{"Request", "RequestWithBucketID", "RequestWithLockedBucket", "UserAvatar", "UserAvatarDecode", "GuildIcon", "GuildSplash"}
	// Every other REST method ends in a list of options.
	withoutOptions := []string{"Application", "ApplicationAssets", "ApplicationRoleConnectionMetadata", "ApplicationRoleConnectionMetadataUpdate"}

	methods := map[string]reflect.Method{}
	for m := range reflect.TypeFor[*discordgo.Session]().Methods() {
		takesOptions := m.Type.IsVariadic() && m.Type.In(m.Type.NumIn()-1) == reflect.TypeFor[[]discordgo.RequestOption]()
		if takesOptions && !slices.Contains(excluded, m.Name) || slices.Contains(withoutOptions, m.Name) {
			methods[m.Name] = m
		}
	}
	for m := range reflect.TypeFor[statusView]().Methods() {
		methods[m.Name] = m
	}
	return methods
}

// parameters lists those of a method that Python gives: all but the receiver and the options.
func parameters(m reflect.Method) []reflect.Type {
	types := slices.Collect(m.Type.Ins())[1:]
	if m.Type.IsVariadic() {
		return types[:len(types)-1]
	}
	return types
}

// parameterNames has a line for each method: its name, then those of its parameters,
// which reflection does not know. TestViewParametersAreDiscordgos writes the file.
//
//go:embed view_parameters.txt
var parameterNames string

// ViewMethods returns the name and type of each parameter of each method of the view, by the method's Go name.
func (g *host) ViewMethods() any {
	names := map[string][]string{}
	for line := range strings.Lines(parameterNames) {
		words := strings.Fields(line)
		names[words[0]] = words[1:]
	}
	signatures := map[string][][2]string{}
	for method, m := range g.hub.viewMethods() {
		types := parameters(m)
		signatures[method] = make([][2]string, len(types))
		for i, t := range types {
			name := fmt.Sprint("arg", i+1) // in another version of discordgo
			if len(names[method]) == len(types) {
				name = names[method][i]
			}
			signatures[method][i] = [2]string{name, t.String()}
		}
	}
	return plain(signatures)
}

// ViewMethod returns a method of the view as an async function. global names the
// session among the author's globals, or is empty for the command's own. reason
// goes to the audit log.
func (g *host) ViewMethod(global, name, reason string) (any, error) {
	dg := g.invocation.Session
	if global != "" {
		dg = g.hub.config.Sessions[global]
	}
	m, ok := g.hub.viewMethods()[name]
	if !ok || dg == nil {
		return nil, invalid("the view of a discordgo session has no method %.40q", name)
	}
	signature := reflect.FuncOf(
		append([]reflect.Type{reflect.TypeFor[context.Context]()}, parameters(m)...),
		[]reflect.Type{reflect.TypeFor[any](), reflect.TypeFor[error]()}, false)
	return reflect.MakeFunc(signature, func(in []reflect.Value) []reflect.Value {
		transport := &gateTransport{host: g, ctx: in[0].Interface().(context.Context), dg: dg, reason: reason}
		result, err := transport.call(m, in[1:])
		return []reflect.Value{reflect.ValueOf(&result).Elem(), reflect.ValueOf(&err).Elem()}
	}).Interface(), nil
}

// call runs a method of the view, with its requests going through t.
func (t *gateTransport) call(m reflect.Method, args []reflect.Value) (result any, err error) {
	if m.Name == "ChannelMessagesBulkDelete" && args[1].Len() > 100 {
		return nil, invalid("discordgo deletes only the first 100 messages of a list: use channel.delete_messages()")
	}
	receiver := reflect.ValueOf(statusView{t})
	if m.Type.In(0) != receiver.Type() {
		standIn, _ := discordgo.New("") // never fails
		standIn.Client = &http.Client{Transport: t}
		receiver = reflect.ValueOf(standIn)
	}
	for _, out := range m.Func.Call(append([]reflect.Value{receiver}, args...)) {
		if out.Type() == reflect.TypeFor[error]() {
			err, _ = out.Interface().(error)
		} else {
			result = out.Interface()
		}
	}
	// discordgo wraps the gate's error in one that has the URL, or drops it altogether.
	if t.failure != nil {
		return nil, t.failure
	}
	if err != nil {
		return nil, t.host.pythonError(err)
	}
	return showHandles(result), nil
}

// webhook shows the handle of a webhook's token, which the bridge would hide as the token itself.
type webhook struct {
	*discordgo.Webhook
	Token string
}

func showHandles(result any) any {
	switch result := result.(type) {
	case *discordgo.Webhook:
		if result != nil {
			return &webhook{result, result.Token}
		}
	case []*discordgo.Webhook:
		hooks := make([]any, len(result))
		for i, hook := range result {
			hooks[i] = showHandles(hook)
		}
		return hooks
	}
	return result
}

// statusView has discordgo's status methods, which write to the gateway and so cannot run on a stand-in.
type statusView struct{ transport *gateTransport }

func (v statusView) UpdateStatusComplex(status discordgo.UpdateStatusData) error {
	var data any
	text, err := json.Marshal(status)
	if err == nil {
		err = json.Unmarshal(text, &data)
	}
	if t := v.transport; err == nil {
		t.failure = t.host.setPresence(t.ctx, t.dg, data)
	}
	return err
}

func (v statusView) update(idleSince int, activity discordgo.Activity, show bool) error {
	var status discordgo.UpdateStatusData
	if idleSince > 0 {
		status.IdleSince = &idleSince
	}
	if show {
		status.Activities = append(status.Activities, &activity)
	}
	return v.UpdateStatusComplex(status)
}

func (v statusView) UpdateGameStatus(idleSince int, name string) error {
	return v.UpdateStreamingStatus(idleSince, name, "")
}

func (v statusView) UpdateStreamingStatus(idleSince int, name, url string) error {
	activity := discordgo.Activity{Type: discordgo.ActivityTypeGame, Name: name, URL: url}
	if url != "" {
		activity.Type = discordgo.ActivityTypeStreaming
	}
	return v.update(idleSince, activity, name != "")
}

func (v statusView) UpdateWatchStatus(idleSince int, name string) error {
	return v.update(idleSince, discordgo.Activity{Type: discordgo.ActivityTypeWatching, Name: name}, name != "")
}

func (v statusView) UpdateListeningStatus(name string) error {
	return v.update(0, discordgo.Activity{Type: discordgo.ActivityTypeListening, Name: name}, name != "")
}

// UpdateCustomStatus gives the activity a name, which Discord requires but does not show.
func (v statusView) UpdateCustomStatus(state string) error {
	return v.update(0, discordgo.Activity{Type: discordgo.ActivityTypeCustom, Name: "Custom Status", State: state}, state != "")
}

// sessionNames lists the author's globals that Python turns into views.
func (h *Hub) sessionNames() []string { return slices.Sorted(maps.Keys(h.config.Sessions)) }
