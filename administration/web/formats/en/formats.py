DATE_FORMAT = SHORT_DATE_FORMAT = "Y-m-d"
TIME_FORMAT = "H:i"
DATETIME_FORMAT = SHORT_DATETIME_FORMAT = "Y-m-d H:i:s e"
# A date with slashes reads two ways.
DATE_INPUT_FORMATS = ["%Y-%m-%d"]
