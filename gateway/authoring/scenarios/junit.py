"""Results as JUnit XML, which CI systems show as a test report."""

import re
from collections.abc import Sequence
from typing import NamedTuple
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from gateway.authoring.scenarios.running import Scenario, StepFailure

_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")


class Result(NamedTuple):
    scenario: Scenario
    failure: StepFailure | None
    seconds: float


def as_junit(results: Sequence[Result]) -> str:
    failures = sum(result.failure is not None for result in results)
    root = Element("testsuites")
    suite = SubElement(
        root, "testsuite", name="gateway", tests=str(len(results)), failures=str(failures)
    )
    for scenario, failure, seconds in results:
        names = {"classname": scenario.document.file, "name": scenario.source.name}
        case = SubElement(suite, "testcase", names, time=f"{seconds:.3f}")
        if failure:
            message = failure.problems[0].partition("\n")[0]
            SubElement(case, "failure", message=message).text = str(failure)
    indent(root)
    return _NOT_XML.sub("\ufffd", tostring(root, "unicode")) + "\n"
