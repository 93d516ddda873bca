package accounts

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
)

// Refresh takes in what other nodes have changed. Users and logins that are as they were are not disturbed.
func (s *Store) Refresh(ctx context.Context) error {
	s.writing.Lock()
	defer s.writing.Unlock()
	s.storing.Lock()
	defer s.storing.Unlock()
	// Logins first, so that none is of a user who is too new to have been read.
	logins, err := s.readLogins(ctx)
	var users map[string]*User
	if err == nil {
		users, err = s.readUsers(ctx)
	}
	if err != nil {
		return fmt.Errorf("reading the accounts: %w", err)
	}
	for _, old := range s.Users() {
		if users[old.Name] == nil {
			s.replace(old.Name, nil)
		}
	}
	for name, user := range users {
		if old := s.User(name); old == nil || old.hash != user.hash || !sameProfile(old.Profile, user.Profile) {
			s.replace(name, user)
		}
	}

	s.mu.Lock()
	defer s.mu.Unlock()
	for hash := range s.inDatabase {
		if login := s.logins[hash]; login != nil && logins[hash] == nil {
			delete(s.logins, hash)
			close(login.ended)
		}
	}
	for hash, login := range logins {
		if s.inDatabase[hash] == nil && s.logins[hash] == nil && users[login.User] != nil {
			s.logins[hash] = login
			s.lockout.welcome(newGuesser(login.User, login.From))
		}
	}
	s.inDatabase = logins
	return nil
}

// sameProfile compares as stored, where an empty list and none may be the same.
func sameProfile(a, b Profile) bool {
	first, _ := json.Marshal(a) // both have been stored
	second, _ := json.Marshal(b)
	return bytes.Equal(first, second)
}
