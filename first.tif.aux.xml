<PAMDataset>
  <PAMRasterBand band="1">
    <Metadata>
      <MDI key="STATISTICS_MAXIMUM">119</MDI>
      <MDI key="STATISTICS_MEAN">63.87962962963</MDI>
      <MDI key="STATISTICS_MINIMUM">7</MDI>
      <MDI key="STATISTICS_STDDEV">30.929045917136</MDI>
      <MDI key="STATISTICS_VALID_PERCENT">100</MDI>
    </Metadata>
  </PAMRasterBand>
</PAMDataset>
