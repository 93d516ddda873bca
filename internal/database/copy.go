package database

import (
	"context"
	"database/sql"
	"fmt"
	"strings"
)

const (
	rowsInInsert  = 50
	bytesInInsert = 4 << 20
)

// Tables lists every table of the schema, each after those that it refers to.
var Tables = []string{
	"site", "users", "logins", "directory", "directory_revision", "journal", "shelf", "elements", "running_clock",
	"records", "record_heads", "record_terms", "record_texts", "record_names", "holds", "ingested_files", "unarchived", "spool_marks",
}

// Copy replaces the rows of every table with those of another database, of either kind, as of one moment.
func Copy(ctx context.Context, to *sql.Tx, from *sql.DB) error {
	source, err := from.BeginTx(ctx, &sql.TxOptions{ReadOnly: true})
	if err != nil {
		return err
	}
	defer func() { _ = source.Rollback() }() // it changed nothing
	for _, table := range Tables {
		if err := copyTable(ctx, to, source, table); err != nil {
			return fmt.Errorf("copying %s: %w", table, err)
		}
	}
	return nil
}

func copyTable(ctx context.Context, to, from *sql.Tx, table string) error {
	if _, err := to.ExecContext(ctx, `DELETE FROM `+table); err != nil {
		return err
	}
	var waiting []any
	var tuples []string
	size := 0
	insert := func() (err error) {
		if len(tuples) > 0 {
			_, err = to.ExecContext(ctx, `INSERT INTO `+table+` VALUES `+strings.Join(tuples, ", "), waiting...)
		}
		waiting, tuples, size = nil, nil, 0
		return err
	}
	err := EachRow(ctx, from, table, func(values []any) error {
		var places []string
		for _, value := range values {
			waiting = append(waiting, value)
			places = append(places, fmt.Sprint("$", len(waiting)))
			if blob, isBlob := value.([]byte); isBlob {
				size += len(blob)
			}
		}
		if tuples = append(tuples, "("+strings.Join(places, ", ")+")"); len(tuples) < rowsInInsert && size < bytesInInsert {
			return nil
		}
		return insert()
	})
	if err != nil {
		return err
	}
	return insert()
}

// EachRow gives a table's rows in no order, with the same values from either kind of database.
func EachRow(ctx context.Context, db Querier, table string, visit func([]any) error) error {
	var columns []*sql.ColumnType
	return Each(ctx, db, func(rows *sql.Rows) (err error) {
		if columns == nil {
			if columns, err = rows.ColumnTypes(); err != nil {
				return err
			}
		}
		values, places := make([]any, len(columns)), make([]any, len(columns))
		for i := range values {
			places[i] = &values[i]
		}
		if err := rows.Scan(places...); err != nil {
			return err
		}
		for i, value := range values {
			switch value := value.(type) {
			case int64:
				if columns[i].DatabaseTypeName() == "BOOLEAN" {
					values[i] = value != 0
				}
			case []byte: // an empty one must not pass for NULL
				values[i] = append([]byte{}, value...)
			}
		}
		return visit(values)
	}, `SELECT * FROM `+table)
}
