package main

import (
	"fmt"
	"go/types"
	"slices"
	"strconv"
	"strings"
)

// spell returns t as source. Unlike types.TypeString it leaves out the names of parameters,
// which are free to change, and gives an internal type its public name.
func (r *recorder) spell(t types.Type) string {
	switch t := types.Unalias(t).(type) {
	case *types.Basic:
		if t.Kind() == types.UnsafePointer {
			r.imports["unsafe"] = true
		}
		return t.String()
	case *types.Pointer:
		return "*" + r.spell(t.Elem())
	case *types.Slice:
		return "[]" + r.spell(t.Elem())
	case *types.Array:
		return fmt.Sprintf("[%d]%s", t.Len(), r.spell(t.Elem()))
	case *types.Map:
		return fmt.Sprintf("map[%s]%s", r.spell(t.Key()), r.spell(t.Elem()))
	case *types.Chan:
		return [...]string{types.SendRecv: "chan ", types.SendOnly: "chan<- ", types.RecvOnly: "<-chan "}[t.Dir()] + r.spell(t.Elem())
	case *types.Signature:
		return "func" + r.signature(t)
	case *types.Struct:
		var fields []string
		for i := range t.NumFields() {
			fields = append(fields, r.field(t, i))
		}
		return "struct{" + strings.Join(fields, "; ") + "}"
	case *types.Interface:
		return r.iface(t)
	case *types.Union:
		var terms []string
		for term := range t.Terms() {
			if term.Tilde() {
				terms = append(terms, "~"+r.spell(term.Type()))
			} else {
				terms = append(terms, r.spell(term.Type()))
			}
		}
		return strings.Join(terms, " | ")
	case *types.TypeParam: // by position: a method may rename those of its type
		return "T" + strconv.Itoa(t.Index()+1)
	case *types.Named:
		if args := t.TypeArgs(); args != nil {
			return r.name(t.Obj()) + "[" + join(args.Len(), func(i int) string { return r.spell(args.At(i)) }) + "]"
		}
		return r.name(t.Obj())
	}
	r.errs = append(r.errs, fmt.Errorf("cannot record the type %s", t))
	return ""
}

func (r *recorder) name(o *types.TypeName) string {
	if alias := r.aliases[o]; alias != nil {
		o = alias
	}
	switch {
	case o.Pkg() == nil:
	case isHidden(o):
		r.errs = append(r.errs, fmt.Errorf("the API mentions %s.%s, which users cannot name: give it a public alias, or hide it", o.Pkg().Path(), o.Name()))
	case o.Pkg() != r.pkg:
		r.imports[o.Pkg().Path()] = true
		return o.Pkg().Name() + "." + o.Name()
	case !slices.Contains(r.queue, types.Object(o)):
		r.queue = append(r.queue, o)
	}
	return o.Name()
}

func (r *recorder) field(s *types.Struct, i int) string {
	text := r.spell(s.Field(i).Type())
	if !s.Field(i).Embedded() {
		text = s.Field(i).Name() + " " + text
	}
	switch tag := s.Tag(i); {
	case tag == "":
		return text
	case strconv.CanBackquote(tag):
		return text + " `" + tag + "`"
	default:
		return text + " " + strconv.Quote(tag)
	}
}

// iface lists the methods of embedded interfaces as t's own. One name stands for all
// unexported methods, which only keep users from implementing t.
func (r *recorder) iface(t *types.Interface) string {
	if t.Empty() {
		return "any"
	}
	if t.IsImplicit() {
		return r.spell(t.EmbeddedType(0))
	}
	var lines []string
	for e := range t.EmbeddedTypes() {
		if inner, ok := e.Underlying().(*types.Interface); !ok || !inner.IsMethodSet() {
			lines = append(lines, r.spell(e))
		}
	}
	for m := range t.Methods() {
		if m.Exported() {
			lines = append(lines, m.Name()+r.signature(m.Signature()))
		} else if !slices.Contains(lines, "sealed()") {
			lines = append(lines, "sealed()")
		}
	}
	return "interface {\n" + strings.Join(lines, "\n") + "\n}"
}

func (r *recorder) signature(s *types.Signature) string {
	params, results := s.Params(), s.Results()
	in := join(params.Len(), func(i int) string {
		if s.Variadic() && i == params.Len()-1 {
			return "..." + r.spell(params.At(i).Type().(*types.Slice).Elem())
		}
		return r.spell(params.At(i).Type())
	})
	out := join(results.Len(), func(i int) string { return r.spell(results.At(i).Type()) })
	return fmt.Sprintf("%s(%s) (%s)", r.typeParams(s.TypeParams()), in, out) // gofmt drops spare parentheses
}

func (r *recorder) typeParams(list *types.TypeParamList) string {
	if list.Len() == 0 {
		return ""
	}
	return "[" + join(list.Len(), func(i int) string { return r.spell(list.At(i)) + " " + r.spell(list.At(i).Constraint()) }) + "]"
}

func join(n int, item func(int) string) string {
	items := make([]string, n)
	for i := range items {
		items[i] = item(i)
	}
	return strings.Join(items, ", ")
}
