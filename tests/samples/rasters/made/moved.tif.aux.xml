<PAMDataset><GeoTransform>500000, 10, 0, 5000170, 0, -10</GeoTransform></PAMDataset>
