from graphlib import TopologicalSorter

import grimp


def test_no_modules_import_each_other_in_a_circle():
    """An import inside a function counts too. `prepare` raises an error that names the circle."""
    graph = grimp.build_graph("aureole", "dashboards", "processors", "streams", cache_dir=None)
    imports = {module: graph.find_modules_directly_imported_by(module) for module in graph.modules}
    assert "processors.joint" in imports["processors.pipeline"]
    TopologicalSorter(imports).prepare()
