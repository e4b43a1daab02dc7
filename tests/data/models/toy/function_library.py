from object_library import Function, all_functions

__all__ = ["all_functions"]

conjugate = Function(name="complexconjugate", arguments=("z",), expression="z.conjugate()")
