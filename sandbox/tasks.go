package sandbox

import "context"

// Task is an asyncio task that code has started.
type Task struct {
	// ID comes from the same sequence as the IDs of commands.
	ID int64
	// Command is the ID of the command that it belongs to.
	Command int64
	Name    string
	// Where is the function and line at which it waits.
	Where string
}

// Tasks lists the unfinished tasks, those that outlived their commands included.
func (s *Session) Tasks(ctx context.Context) ([]Task, error) {
	in := s.live()
	if in == nil {
		return nil, nil
	}
	tasks, err := rows(ctx, s, "tasks", func(t *Task) []any { return []any{&t.ID, &t.Command, &t.Name, &t.Where} })
	if err != nil {
		return nil, err
	}
	// A task gets its ID when it is first listed, which keeps IDs short.
	s.mu.Lock()
	defer s.mu.Unlock()
	ids := make(map[int64]int64, len(tasks))
	for i, task := range tasks {
		id, known := in.taskIDs[task.ID]
		if !known {
			s.lastID++
			id = s.lastID
		}
		ids[task.ID], tasks[i].ID = id, id
	}
	in.taskIDs = ids
	return tasks, nil
}

// CancelTask raises asyncio.CancelledError in one task that Tasks has listed,
// even a busy one. It reports false if there is no such task any more.
func (s *Session) CancelTask(ctx context.Context, id int64) (bool, error) {
	if number, known := s.taskNumber(id); known {
		return query[bool](ctx, s, "cancel_task", number)
	}
	return false, nil
}

func (s *Session) taskNumber(id int64) (int64, bool) {
	in := s.live()
	if in == nil {
		return 0, false
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	for number, listed := range in.taskIDs {
		if listed == id {
			return number, true
		}
	}
	return 0, false
}
