package convert

import (
	"github.com/execbot/execbot/internal/recording"
	"github.com/execbot/execbot/internal/wire"
)

// goValueNames returns the names of the globals and modules that Go gave the recorded session.
func goValueNames(entries []recording.Entry) map[string]bool {
	names := map[string]bool{}
	for _, entry := range entries {
		for _, notice := range records(recording.Value(entry.Events), "notify") {
			for _, job := range records(notice.Items, "register") {
				var name string
				var members any
				if wire.Scan(job.Items, &name, &members) == nil {
					names[name] = true
				}
			}
			for _, job := range records(notice.Items, "setup") {
				for _, globals := range records(job.Items, "globals") {
					for _, global := range records(globals.Items, "") {
						names[global.Tag] = true
					}
				}
			}
		}
	}
	return names
}

// records returns the records with that tag, or with any if it is empty, in value and its nested lists.
func records(value any, tag string) (found []wire.Tagged) {
	switch value := value.(type) {
	case wire.Tagged:
		if tag == "" || value.Tag == tag {
			found = append(found, value)
		}
	case []any:
		for _, item := range value {
			found = append(found, records(item, tag)...)
		}
	}
	return found
}
