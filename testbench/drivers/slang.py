"""Compiles a Verilog file with slang, and fails on any diagnostic."""

import sys

from pyslang import DiagnosticEngine
from pyslang.ast import Compilation
from pyslang.syntax import SyntaxTree

compilation = Compilation()
compilation.addSyntaxTree(SyntaxTree.fromFile(sys.argv[1]))
report = DiagnosticEngine.reportAll(compilation.sourceManager, compilation.getAllDiagnostics())
print(report, end="")
sys.exit(1 if report else 0)
