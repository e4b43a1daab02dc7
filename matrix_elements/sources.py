from lestrat_hep.matrix_elements.builtin.source import BuiltIn
def source_for(p): return BuiltIn(p)
def source_record(s): return {}
def source_from_record(r): ...
