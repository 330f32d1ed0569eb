<PAMDataset>
  <Metadata domain="IMAGE_STRUCTURE">
    <MDI key="INTERLEAVE">BAND</MDI>
  </Metadata>
  <Metadata>
    <MDI key="AREA_OR_POINT">Area</MDI>
    <MDI key="Band_1">Band 1</MDI>
  </Metadata>
  <Metadata domain="ENVI">
    <MDI key="bands">1</MDI>
    <MDI key="band_names">{Band 1}</MDI>
    <MDI key="byte_order">0</MDI>
    <MDI key="coordinate_system_string">{PROJCS["NAD_1983_StatePlane_California_III_FIPS_0403_Feet",GEOGCS["GCS_North_American_1983",DATUM["D_North_American_1983",SPHEROID["GRS_1980",6378137.0,298.257222101]],PRIMEM["Greenwich",0.0],UNIT["Degree",0.0174532925199433]],PROJECTION["Lambert_Conformal_Conic"],PARAMETER["False_Easting",6561666.667],PARAMETER["False_Northing",1640416.667],PARAMETER["Central_Meridian",-120.5],PARAMETER["Standard_Parallel_1",38.4333333333333],PARAMETER["Standard_Parallel_2",37.0666666666667],PARAMETER["Latitude_Of_Origin",36.5],UNIT["US survey foot",0.304800609601219]]}</MDI>
    <MDI key="data_gain_values">{0.25}</MDI>
    <MDI key="data_ignore_value">7</MDI>
    <MDI key="data_type">5</MDI>
    <MDI key="default_bands">{1}</MDI>
    <MDI key="description">{second.bil}</MDI>
    <MDI key="file_type">ENVI Standard</MDI>
    <MDI key="header_offset">0</MDI>
    <MDI key="interleave">bsq</MDI>
    <MDI key="lines">13</MDI>
    <MDI key="projection_info">{4, 6378137, 6356752.314140356, 36.5, -120.5, 2000000.000101601, 500000.0001016002, 38.4333333333333, 37.0666666666667,North America 1983, Lambert Conformal Conic}</MDI>
    <MDI key="samples">16</MDI>
  </Metadata>
  <PAMRasterBand band="1">
    <NoDataValue>7.00000000000000E+00</NoDataValue>
    <Scale>0.25</Scale>
    <Metadata>
      <MDI key="STATISTICS_MAXIMUM">472</MDI>
      <MDI key="STATISTICS_MEAN">228.51231527094</MDI>
      <MDI key="STATISTICS_MINIMUM">44</MDI>
      <MDI key="STATISTICS_STDDEV">93.984033839834</MDI>
      <MDI key="STATISTICS_VALID_PERCENT">97.6</MDI>
    </Metadata>
  </PAMRasterBand>
</PAMDataset>
