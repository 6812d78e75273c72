from hypothesis import settings

from tests.support.machine import IndexAgainstDict

TestSequences = IndexAgainstDict.TestCase
TestSequences.settings = settings(max_examples=25, stateful_step_count=16)
