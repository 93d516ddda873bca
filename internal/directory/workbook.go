package directory

import (
	"bytes"
	"cmp"
	"fmt"
	"iter"
	"slices"
	"strings"

	"github.com/xuri/excelize/v2"
)

const maxUnpackedSize = 256 << 20

// readWorkbook takes the one sheet that has the table's header or, of several, the one named after the table.
func readWorkbook(file []byte, kind Kind, columns []column) (found *sheet, err error) {
	// The library trusts the file's indexes, and a request must not bring the server down.
	defer func() {
		if recover() != nil {
			found, err = nil, FileError{"the workbook is damaged; open it and save it again"}
		}
	}()
	book, err := excelize.OpenReader(bytes.NewReader(file), excelize.Options{RawCellValue: true, UnzipSizeLimit: maxUnpackedSize})
	if err != nil {
		return nil, FileError{"it is not an XLSX workbook that can be read: " + err.Error()}
	}
	defer book.Close()
	var names []string
	for _, name := range book.GetSheetList() {
		s, err := readWorksheet(book, name, columns)
		switch {
		case err != nil:
			return nil, FileError{fmt.Sprintf("sheet %.40q: %v", name, err)}
		case s != nil && strings.EqualFold(name, string(kind)):
			return s, s.err()
		case s != nil:
			found, names = s, append(names, name)
		}
	}
	switch {
	case found == nil:
		return nil, noHeader(columns)
	case len(names) > 1:
		return nil, FileError{fmt.Sprintf("the sheets %.40q could each be the one; name the right one %q", names, kind)}
	}
	return found, found.err()
}

// readWorksheet returns nil for a sheet without the header.
func readWorksheet(book *excelize.File, name string, columns []column) (s *sheet, err error) {
	rows, err := book.Rows(name)
	if err != nil {
		return nil, err
	}
	defer rows.Close()
	for number := 1; rows.Next() && (s != nil || number <= maxHeaderLine); number++ {
		cells, err := rows.Columns(excelize.Options{RawCellValue: true})
		switch {
		case err != nil:
			return nil, err
		case s == nil && isHeader(cells, columns):
			s = newSheet(cells, number, columns)
		case s != nil && !s.add(row{s, number, slices.Clone(cells[:min(len(cells), s.width)])}):
			return s, nil
		}
	}
	return s, rows.Error()
}

// writeWorkbook writes every cell as text, so that none is a formula or loses its form.
func writeWorkbook(kind Kind, rows iter.Seq[[]string]) ([]byte, error) {
	book := excelize.NewFile()
	defer book.Close()
	if err := book.SetSheetName(book.GetSheetName(0), string(kind)); err != nil {
		return nil, err
	}
	stream, err := book.NewStreamWriter(string(kind))
	if err != nil {
		return nil, err
	}
	const textFormat = 49 // "@": what is typed over a cell stays text too
	style, err := book.NewStyle(&excelize.Style{NumFmt: textFormat})
	err, number := cmp.Or(err, stream.SetColWidth(1, 6, 20)), 0
	for cells := range rows {
		values := make([]any, len(cells))
		for i, cell := range cells {
			values[i] = excelize.Cell{StyleID: style, Value: cell}
		}
		if number++; err == nil {
			err = stream.SetRow(fmt.Sprint("A", number), values)
		}
	}
	var file bytes.Buffer
	if err = cmp.Or(err, stream.Flush()); err == nil {
		err = book.Write(&file)
	}
	return file.Bytes(), err
}
