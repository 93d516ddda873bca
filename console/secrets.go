package console

import (
	"strings"

	"google.golang.org/protobuf/reflect/protoreflect"
)

// withoutSecrets copies a message, and those that it holds singly, without passwords, codes, communities and files.
func withoutSecrets(message protoreflect.Message) protoreflect.Message {
	brief := message.New()
	message.Range(func(field protoreflect.FieldDescriptor, value protoreflect.Value) bool {
		switch name := string(field.Name()); {
		case field.Kind() == protoreflect.BytesKind:
		case field.Kind() == protoreflect.StringKind && (strings.Contains(name, "password") || name == "community" || name == "totp_code"):
			brief.Set(field, protoreflect.ValueOfString("(hidden)"))
		case field.Message() != nil && field.Cardinality() != protoreflect.Repeated:
			brief.Set(field, protoreflect.ValueOfMessage(withoutSecrets(value.Message())))
		default:
			brief.Set(field, value)
		}
		return true
	})
	return brief
}
