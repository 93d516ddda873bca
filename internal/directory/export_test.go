package directory

import (
	"bytes"
	"strings"
	"testing"

	"github.com/xuri/excelize/v2"
)

func TestAnExportImportsAsTheSameTable(t *testing.T) {
	s := open(t, nil)
	files := map[Kind]string{
		Groups:   "number,name,lines,ready,trains,folder\n8000002,\"=1+1,\"\"抢险\"\"\",1:1805001 2,yes,up,007\n",
		Radios:   "number,name,services\n1000001,@a,none\n1000002,0010,\n1000003,'tis,voice sds\n",
		Trains:   "line,unit,front_radio,rear_radio\n1,7,1000001,\n2,7,2000001,2000002\n",
		Stations: "line,station,name,lat,lon\n1,9,东站,-36.6512,117.120128\n1,0,-西站,,\n",
	}
	for kind, file := range files {
		load(t, s, Import{Kind: kind, File: []byte(file)})
	}
	for _, workbook := range []bool{false, true} {
		copied := open(t, nil)
		for kind := range files {
			file, err := s.Book().Export(kind, workbook)
			if err != nil {
				t.Fatal(err)
			}
			if text := string(file); !workbook && (!strings.HasPrefix(text, "\uFEFF") || strings.Contains(text, `,"=`) || strings.Contains(text, ",@")) {
				t.Errorf("Excel would misread %q", text)
			}
			load(t, copied, Import{Kind: kind, File: file})
		}
		a, b := s.Book(), copied.Book()
		equal(t, []any{b.Groups(), b.Radios(), b.Trains(), b.Stations()}, []any{a.Groups(), a.Radios(), a.Trains(), a.Stations()})
	}
}

func workbook(t testing.TB, sheets map[string][][]any) []byte {
	book := excelize.NewFile()
	defer book.Close()
	for name, rows := range sheets {
		if _, err := book.NewSheet(name); err != nil {
			t.Fatal(err)
		}
		for i, cells := range rows {
			place, _ := excelize.CoordinatesToCellName(2, i+1)
			if err := book.SetSheetRow(name, place, &cells); err != nil {
				t.Fatal(err)
			}
		}
	}
	var file bytes.Buffer
	if err := book.Write(&file); err != nil {
		t.Fatal(err)
	}
	return file.Bytes()
}

func TestWorkbooksAsPeopleMakeThem(t *testing.T) {
	s := open(t, nil)
	radios := [][]any{{"电台台账"}, {}, {"名称", " 号码 "}, {"张师傅", 1000001}, {}, {"李师傅", 1000002.0}, {"王师傅", "１０００００３"}}
	load(t, s, Import{Kind: Radios, File: workbook(t, map[string][][]any{"说明": {{"notes"}}, "台账": radios})})
	equal(t, s.Book().Radios(), []Radio{{1000001, "张师傅", nil}, {1000002, "李师傅", nil}, {1000003, "王师傅", nil}})

	for want, file := range map[string][]byte{
		`row 8, column number: "1000001.5"`: workbook(t, map[string][][]any{"a": append(radios, []any{"x", 1000001.5})}),
		`name the right one "radios"`:       workbook(t, map[string][][]any{"a": radios, "b": radios}),
		"no header row":                     workbook(t, nil),
		"not an XLSX workbook":              []byte("PK\x03\x04 and no more"),
		"save it as XLSX or CSV":            []byte("\xd0\xcf\x11\xe0"),
	} {
		if _, err := s.Import(t.Context(), Import{Kind: Radios, File: file}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestADryRunShowsEachChange(t *testing.T) {
	s := open(t, nil)
	load(t, s, Import{Kind: Radios, File: []byte("number,name\n1000001,a\n1000002,b\n")})
	next := Import{Kind: Radios, File: []byte("number,name\n1000002,B\n1000003,c\n"), Replace: true, DryRun: true}
	equal(t, load(t, s, next).Changes, []string{"- 1000001 | a", "~ 1000002 | b  ->  1000002 | B", "+ 1000003 | c"})
}

func TestAStationsPlace(t *testing.T) {
	s := open(t, nil)
	load(t, s, Import{Kind: Stations, File: []byte("线路;车站;经度;纬度\n1;1;117,12°;３６.６５\n")})
	load(t, s, Import{Kind: Stations, File: []byte("line,station,name\n1,1,东站\n")})
	load(t, s, Import{Kind: Stations, File: []byte("line,station,lat\n1,1,\n")})
	equal(t, s.Book().Stations(), []Station{{1, 1, "东站", 1, 36.65, 117.12}})
	load(t, s, Import{Kind: Stations, File: []byte("线路,车站,纬度(度),经度（度）\n1E+00,2.00E+00,\u221236.5,'117\n")})
	equal(t, s.Book().Stations(), []Station{{1, 2, "", 1, -36.5, 117}})
	for cells, want := range map[string]string{"36.39',117": "not a latitude", "°,°": "not a latitude", "117.1,36.6": "not a latitude", "3°4',117": "not a latitude", "nan,1": "not a latitude", "36.6,": "needs both"} {
		_, err := s.Import(t.Context(), Import{Kind: Stations, File: []byte("line,station,lat,lon\n1,1," + cells)})
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", cells, err, want)
		}
	}
}
