package directory

import (
	"bytes"
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"iter"
	"strings"

	"github.com/crossline-dispatch/crossline/internal/textfile"
)

func readCSV(file []byte, columns []column) (*sheet, error) {
	text, err := textfile.Decode(file)
	if err != nil {
		return nil, FileError{err.Error()}
	}
	headerLine := 0
	for line := range strings.Lines(text) {
		if headerLine++; headerLine > maxHeaderLine {
			break
		}
		for _, separator := range ",;\t|" {
			if header, err := newReader(line, separator).Read(); err == nil && isHeader(header, columns) {
				s := newSheet(header, headerLine, columns)
				s.readRows(newReader(text, separator), headerLine)
				return s, s.err()
			}
		}
		text = text[len(line):]
	}
	return nil, noHeader(columns)
}

func newReader(text string, separator rune) *csv.Reader {
	reader := csv.NewReader(strings.NewReader(text))
	reader.Comma, reader.FieldsPerRecord, reader.TrimLeadingSpace = separator, -1, separator != '\t'
	return reader
}

func (s *sheet) readRows(reader *csv.Reader, headerLine int) {
	header, _ := reader.Read() // it has been read once already
	for {
		cells, err := reader.Read()
		if errors.Is(err, io.EOF) {
			return
		}
		if bad, ok := errors.AsType[*csv.ParseError](err); ok {
			s.faults = append(s.faults, fmt.Sprintf("row %d: %v", headerLine+bad.StartLine-1, bad.Err))
			return
		}
		line, _ := reader.FieldPos(0)
		for i, cell := range cells {
			cells[i] = textfile.FromInert(cell)
		}
		r := row{s, headerLine + line - 1, cells}
		if len(cells) > len(header) && anyFilled(cells[len(header):]) {
			r.fail(fmt.Sprint(len(header)+1), "the row is longer than the header; put quotes round a cell that holds %q", reader.Comma)
		}
		if !s.add(r) {
			return
		}
	}
}

func writeCSV(rows iter.Seq[[]string]) ([]byte, error) {
	// Without the mark, Excel reads UTF-8 as the local code page.
	file := bytes.NewBufferString("\uFEFF")
	writer := csv.NewWriter(file)
	writer.UseCRLF = true
	for cells := range rows {
		for i, cell := range cells {
			cells[i] = textfile.Inert(cell)
		}
		if err := writer.Write(cells); err != nil {
			return nil, err
		}
	}
	writer.Flush()
	return file.Bytes(), writer.Error()
}
