package recorder

import (
	"bytes"
	"encoding/csv"
	"slices"
	"testing"
	"time"
)

func TestCSVKeepsChineseAndDisarmsFormulas(t *testing.T) {
	for text, want := range map[string]string{
		"区间积水，\"限速\",25\n完": "区间积水，\"限速\",25\n完", "1+1=2": "1+1=2",
		"=1+1": "'=1+1", "+1": "'+1", "-1": "'-1", "@SUM(A1)": "'@SUM(A1)", "\t =1": "'\t =1", "＝1": "'＝1", "\u200b=1": "'\u200b=1",
	} {
		var file bytes.Buffer
		record := Record{ID: "m1-1", Kind: KindMessage, Start: time.Unix(0, 0), Text: text, Outcome: text, User: text, From: Party{Name: text}}
		if err := WriteCSV(&file, time.FixedZone("", 8*3600), sourceOf(record)); err != nil {
			t.Fatal(err)
		}
		body, marked := bytes.CutPrefix(file.Bytes(), []byte{0xEF, 0xBB, 0xBF})
		rows := got(csv.NewReader(bytes.NewReader(body)).ReadAll())(t)
		cell := func(title string) string { return rows[1][slices.Index(rows[0], title)] }
		if !marked || cell("start") != "1970-01-01T08:00:00.000+08:00" || cell("text") != want || cell("outcome") != want || cell("user") != want || cell("from") != want {
			t.Errorf("%q gives %q", text, file.String())
		}
	}
}
