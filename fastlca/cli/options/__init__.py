"""The options that commands share, and what they mean to the library.

A single option is an annotation, such as `Threads`. Options that go together are a group: a
dataclass of such annotations, which a command takes as one parameter.
"""
