package directory

import (
	"database/sql"
	"os"
	"reflect"
	"strings"
	"testing"

	"github.com/crossline-dispatch/crossline/config"
	"github.com/crossline-dispatch/crossline/internal/database"
	"github.com/crossline-dispatch/crossline/internal/dbtest"
	"github.com/crossline-dispatch/crossline/switching"
)

func open(t testing.TB, db *sql.DB) *Store {
	site, err := config.Load("../../deploy/site.yaml")
	if err != nil {
		t.Fatal(err)
	}
	if db == nil {
		if db, err = database.Open(t.Context(), t.TempDir()); err != nil {
			t.Fatal(err)
		}
		t.Cleanup(func() { db.Close() })
	}
	store, err := Open(t.Context(), db, site, switching.New(site.Core()))
	if err != nil {
		t.Fatal(err)
	}
	return store
}

func load(t *testing.T, s *Store, in Import) Outcome {
	t.Helper()
	outcome, err := s.Import(t.Context(), in)
	if err != nil {
		t.Fatal(err)
	}
	return outcome
}

func equal[T any](t *testing.T, got, want T) {
	t.Helper()
	if !reflect.DeepEqual(got, want) {
		t.Errorf("got %+v, want %+v", got, want)
	}
}

func TestImportsAreKept(t *testing.T) { dbtest.OnBoth(t, testImportsAreKept) }

func testImportsAreKept(t *testing.T, openDB dbtest.Opener) {
	s := open(t, openDB(t))
	standby := open(t, s.db)
	groups, err := os.ReadFile("../../deploy/groups.csv")
	if err != nil {
		t.Fatal(err)
	}
	equal(t, load(t, s, Import{Kind: Groups, File: groups}), Outcome{Added: 4})
	load(t, s, Import{Kind: Radios, File: []byte("number,name,services\n1000001,a,\n1000002,b,none\n1000003,c,voice sds\n")})
	load(t, s, Import{Kind: Trains, File: []byte("line,unit,front_radio,rear_radio\n1,7,1000001,1000002\n")})
	load(t, s, Import{Kind: Stations, File: []byte("line,station,name\n1,9,东站\n1,3,西站\n2,1,Park\n")})

	equal(t, standby.Refresh(t.Context()), nil)
	equal(t, standby.Book().Radios(), s.Book().Radios())
	s = open(t, s.db)
	book := s.Book()
	equal(t, book.Groups()[3], Group{Number: 8000002, Name: "抢险", Lines: []GroupLine{{1, 1805001}, {2, 2805001}}})
	equal(t, book.forCore().Rights, map[switching.Number]switching.Rights{1000002: 0, 1000003: switching.MayCall | switching.MayText})
	equal(t, book.Train(1, 7), Train{1, 7, 1000001, 1000002})
	equal(t, book.Stations(), []Station{{1, 9, "东站", 1, 0, 0}, {1, 3, "西站", 2, 0, 0}, {2, 1, "Park", 1, 0, 0}})

	local, _ := s.ToLocal(2, 8000002)
	network, _ := s.ToNetwork(1, 1805001)
	_, shadowed := s.ToLocal(1, 1805001)
	equal(t, []any{local, network, shadowed}, []any{switching.Number(2805001), switching.Number(8000002), false})
}

func TestMergeReplaceAndDryRun(t *testing.T) {
	s := open(t, nil)
	load(t, s, Import{Kind: Radios, File: []byte("number,name\n1000001,a\n1000002,b\n")})
	next := Import{Kind: Radios, File: []byte("number,name\n1000002,B\n1000003,c\n"), Replace: true, DryRun: true}
	counts := load(t, s, next)
	equal(t, []int{counts.Added, counts.Changed, counts.Unchanged, counts.Removed}, []int{1, 1, 0, 1})
	equal(t, s.Book().Name(1000002), "b")
	next.DryRun = false
	load(t, s, next)
	equal(t, open(t, s.db).Book().Radios(), []Radio{{1000002, "B", nil}, {1000003, "c", nil}})

	// A column that is absent or misspelt leaves its values alone.
	equal(t, load(t, s, Import{Kind: Radios, File: []byte("number,remarks\n1.000002E+06,x\n")}), Outcome{Unchanged: 2, Ignored: []string{"remarks"}})

	load(t, s, Import{Kind: Stations, File: []byte("line,station\n1,1\n1,2\n2,1\n")})
	load(t, s, Import{Kind: Stations, File: []byte("line,station\n1,2\n")})
	equal(t, s.Book().Stations(), []Station{{1, 2, "", 1, 0, 0}, {2, 1, "", 1, 0, 0}})
}

func TestFilesAsPeopleSaveThem(t *testing.T) {
	want := []Group{{Number: 8000001, Name: "抢险", Lines: []GroupLine{{1, 0}, {2, 2805001}}, Ready: true}}
	for name, file := range map[string]string{
		"semicolons, title, blanks": "sep=;\r\nTalkgroups;;;\r\n\r\n Number ;NAME;Lines;Ready\r\n;;;\r\n8000001.0; 抢险 ;1, 2:2805001;TRUE\r\n",
		"tabs, Chinese, full width": "线路\t常通\t名称\t组号\n１、２：２８０５００１\t是\t抢险\t８０００００１\n",
		"GBK, grouped digits":       "number,name,lines,ready,\n\"8,000,001\",\xc7\xc0\xcf\xd5,1 2:2805001,yes,\n",
	} {
		t.Run(name, func(t *testing.T) {
			s := open(t, nil)
			load(t, s, Import{Kind: Groups, File: []byte(file)})
			equal(t, s.Book().Groups(), want)
		})
	}
}

func TestAWrongRowIsNamedAndNothingChanges(t *testing.T) {
	s := open(t, nil)
	load(t, s, Import{Kind: Groups, File: []byte("number,lines\n1800001,1\n")})
	for _, c := range []struct {
		kind       Kind
		file, want string
	}{
		{Groups, "number,lines\n8000001,1\n\n8000002,1 7\n", "row 4, column lines: the site has no line 7"},
		{Groups, "Title\nnumber,lines\n8E+06,1\n", `row 3, column number: "8E+06" is not a whole number`},
		{Groups, "number,lines\n8000001,1\n8000001,2\n", "row 3, column number: the same entry is in row 2"},
		{Groups, "number,lines\n8000001,1,2\n", "row 2, column 3: the row is longer than the header"},
		{Groups, "number,lines\n8000001,\n", "the group is on no line"},
		{Groups, "number,lines\n9000001,1\n", "9000001 is a console number"},
		{Groups, "number,lines\n8000001,1:1800001\n", "groups 1800001 and 8000001 would both be 1800001 on line 1"},
		{Groups, "8000001,a,1\n", "no header row with the columns number, lines"},
		{Groups, "number,lines\n\"8000001,1\n", "row 2: "},
		{Radios, "number\n1800001\n", "1800001 is a group"},
		{Radios, "number\n7000001\n", "7000001 is in no line's numbers"},
		{Trains, "line,unit,front_radio\n1,1.000,1000001\n", `row 2, column unit: "1.000" is not a whole number`},
	} {
		before := s.Book()
		_, err := s.Import(t.Context(), Import{Kind: c.kind, File: []byte(c.file)})
		if err == nil || !strings.Contains(err.Error(), c.want) || s.Book() != before {
			t.Errorf("%q gives %v, want %q", c.file, err, c.want)
		}
	}
}

func FuzzImport(f *testing.F) {
	f.Add([]byte("number,name,lines\n8000002,抢险,1:1805001 2\n"))
	f.Add([]byte("line;unit;station;front_radio\n1;2;3;1000001\n"))
	f.Add(workbook(f, map[string][][]any{"a": {{"number"}, {1000001}}}))
	s := open(f, nil)
	f.Fuzz(func(t *testing.T, file []byte) {
		for _, kind := range []Kind{Groups, Radios, Trains, Stations} {
			if outcome, err := s.Import(t.Context(), Import{Kind: kind, File: file, DryRun: true}); err != nil && outcome.Added > 0 {
				t.Errorf("a failed import counts %+v", outcome)
			}
		}
	})
}
