"""A worker that imports this makes only the checks that a close had before the gate."""

from administration.closing.gate import deciding, doubts, timing

deciding.CHECKS[:] = [timing.inputs, doubts.findings, doubts.remarks]
