"""Filing a visit, and the pages about a person: the visit report, progress and the export."""
