"""What-if planning: how design choices affect efficiency, compared with simple and stratified randomisation."""
