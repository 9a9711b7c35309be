"""The nodes of Polars' JSON that are known to hold nothing but data.

Polars writes a Python function as a pickle, which runs as soon as it is read, and under many
names. So a node that is not listed here is never handed to Polars.
"""

from collections.abc import Iterator
from typing import Any

# From Polars 1.43 to 2.2. A node without a payload is a plain string, and needs no entry.
_DATA_NODES = """
    AddBusinessDay Agg AggGroups Alias All Any AnyOf Append ApproxQuantile ArgSort Array
    ArrayExpr Backward Base64Decode Bin Binary BinaryExpr Bitwise Boolean Breaks Business
    BusinessDayCount ByDType ByIndex ByName Cast CastTimeUnit Categorical Clip Column Combine
    ConcatExpr ConcatHorizontal ConcatVertical Contains ContainsAny ConvertTimeZone CorrCov
    Correlation Count CountMatches Covariance CumCount CumMax CumMin CumProd CumSum Cumulative
    Cut DataTypeFunction Date DateDiff DateRange DateRanges Datetime DatetimeFunction
    DatetimeRange DatetimeRanges Decimal DefaultValue Diff Difference Display Drop Dtype
    Duration Dyn EndsWith Entropy Enum Eq Eval EwmMean EwmMeanBy EwmStd EwmSum EwmSumBy EwmVar
    ExclusiveOr Explicit Explode Extension Extract ExtractGroups ExtractMany Field FieldByName
    FieldDataTypeByIndex FieldDataTypeByName FillNullWithStrategy Filter Find FindMany First
    FirstNonNull Float Float16 Float32 Float64 Format Forward Function Gather GatherEvery Get
    Hash HexDecode Hist Implode InnerDataType Int Int128 Int16 Int32 Int64 Int8 IntRange
    IntRanges Interpolate Intersect Intervals IsBetween IsBusinessDay IsClose IsEmpty IsIn
    IsSorted Item Join JsonDecode KeepName Kurtosis Last LastNonNull LinearSpace LinearSpaces
    List ListExpr Literal MapExpr Matches Max Mean MeanHorizontal Median Min Mode NUnique Name
    Normalize Null OfExpr Ordered Over PadEnd PadStart Pow Prefix PrefixFields QCut Quantile
    Quantiles Random Range Rank Ranks Reinterpret RenameAlias RenameFields Replace ReplaceMany
    ReplaceStrict ReplaceTimeZone Reshape Rolling RollingExpr RollingExprBy Round RoundSF
    RowDecode RowEncode Sample Scalar SearchSorted SelectFields Selector Series SetOperation
    SetSortedFlag Skew Slice Sort SortBy SpearmanRank Specified Split SplitExact SplitN
    SplitRegex Sql StartsWith Std Str String StringExpr Strptime Struct StructEval StructExpr
    StructWithFields Suffix SuffixFields Sum SumHorizontal TemporalExpr Ternary Time TimeRange
    TimeRanges TimeStamp To ToArray ToDecimal ToInteger ToString TopK TopKBy TotalDays
    TotalHours TotalMicroseconds TotalMilliseconds TotalMinutes TotalNanoseconds TotalSeconds
    Trigonometry Truncate UInt128 UInt16 UInt32 UInt64 UInt8 Union Unique Unknown UnsetOrAnyOf
    ValueCounts Var WithTimeUnit WrapInArray WrapInList XLogY
"""
_KNOWN = frozenset(_DATA_NODES.split())


def nodes(tree: Any) -> Iterator[tuple[str, Any]]:
    """Each node's name and payload, in the order written. Only nodes have capitalised keys."""
    pending: list[tuple[str | None, Any]] = [(None, tree)]
    while pending:
        key, value = pending.pop()
        if key is not None and not key[:1].islower():
            yield key, value
        if isinstance(value, dict):
            pending.extend(reversed(value.items()))
        elif isinstance(value, list) and not is_bytes(value):
            pending.extend((None, item) for item in reversed(value))


def is_bytes(items: list[Any]) -> bool:
    """A series or an Enum's levels may be millions of bytes, which are not worth walking."""
    return set(map(type, items)) == {int}


def first_unknown(tree: Any) -> str | None:
    unknown = (name for name, payload in nodes(tree) if not _is_data(name, payload))
    return next(unknown, None)


def _is_data(name: str, payload: Any) -> bool:
    if name != "ToStruct":
        return name in _KNOWN
    # It holds the fields' names or, before Polars 2, a function that makes them.
    fields = (
        payload["fields"] if isinstance(payload, dict) and [*payload] == ["fields"] else payload
    )
    return fields is None or (isinstance(fields, list) and all(type(f) is str for f in fields))
