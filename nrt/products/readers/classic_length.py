from nrt.netcdf_length import check_whole as check_whole
