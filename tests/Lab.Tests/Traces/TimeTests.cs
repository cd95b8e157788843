using OrleansOverlay.Lab.Files;
using OrleansOverlay.Lab.Traces;
using static OrleansOverlay.Lab.Tests.Files.Samples;

namespace OrleansOverlay.Lab.Tests.Traces;

public class TimeTests
{
    private const long March14At15 = 1_710_428_400;

    [Theory]
    [InlineData("2024-03-14T15:00:00Z")]
    [InlineData("2024-03-14 15:00")]
    [InlineData("2024-03-14T20:30:00.000+05:30")]
    [InlineData("2024-03-14 07:00:00 -0800")]
    [InlineData("2024/3/14 15:00:00 UTC")]
    [InlineData("20240314T150000Z")]
    [InlineData("14/03/2024 15:00")]
    [InlineData("3/14/24 3:00 PM")]
    [InlineData("14.03.2024 15:00:00")]
    [InlineData("14.03.24 15:00")]
    [InlineData("14/03/24 15:00")]
    [InlineData("2024-03-14 15:00:00,000")]
    [InlineData("2024-03-14 16:00:00+01")]
    [InlineData("2024-03-14T15:00:00.000000000Z")]
    [InlineData("14-Mar-24 15:00")]
    [InlineData("14-Mar-2024 15:00")]
    [InlineData("March 14, 2024 3:00:00 pm")]
    [InlineData("Thu, 14 Mar 2024 15:00:00 GMT")]
    public void Every_spelling_of_a_date_is_the_same_instant(string date) => Assert.Equal([March14At15], Times(',', null, date));

    [Fact]
    public void September_has_two_short_names() => Assert.Equal(Times(',', null, "4 Sep 2024"), Times(',', null, "4 Sept 2024"));

    [Fact]
    public void A_date_and_its_time_are_one_cell_between_spaces() =>
        Assert.Equal(March14At15, Trace.Read(Text("2024-03-14 15:00:00 join a")).Events[0].Time);

    [Fact]
    public void The_whole_column_decides_whether_the_day_comes_first()
    {
        Assert.Equal(Times(',', null, "2024-02-01", "2024-02-13"), Times(',', null, "01/02/2024", "13/02/2024"));
        Assert.Equal(Times(',', null, "2024-01-02", "2024-02-13"), Times(',', null, "01/02/2024", "02/13/2024"));
        Assert.Equal(Times(',', null, "2024-01-02"), Times(',', new ReadOptions { DayFirst = false }, "01/02/2024"));
    }

    [Theory]
    [InlineData(';', "0,5|1200,25", "0.5 1200.25")]
    [InlineData(';', "1,500|2", "1.5 2")]
    [InlineData(';', "1.200,5|1.300", "1200.5 1300")]
    [InlineData(',', "1,200.5|1,300", "1200.5 1300")]
    [InlineData(',', "1.500|2", "1.5 2")]
    [InlineData('\t', "−3|1,5|1 200", "-3 1.5 1200")]
    [InlineData(',', "1E+03|1:00:01", "1000 3601")]
    [InlineData(',', "1710428400000000001|1710428400000000002", "1710428400000000001 1710428400000000002")]
    public void The_whole_column_decides_the_decimal_mark(char separator, string cells, string expected) =>
        Assert.Equal(expected, string.Join(' ', Times(separator, null, cells.Split('|')).Select(time => $"{time:0.###}")));

    [Theory]
    [InlineData(',', "01/01/2024|01/02/2024", "line 2: '01/02/2024' could have the day or the month first; say which with --dates")]
    [InlineData(',', "13/01/2024|01/13/2024", "line 2: the time '01/13/2024' is not spelled like those above it")]
    [InlineData(',', "900|1,200", "line 2: the mark in '1,200' could be a decimal mark or group thousands; say which with --decimal")]
    [InlineData(';', "900|1.200", "--decimal")]
    [InlineData(',', "5|2024-01-01", "line 2: the time '2024-01-01' is not spelled like")]
    [InlineData(',', "2024-01-01T10:00+02:00|2024-01-01T11:00", "line 2: '2024-01-01T11:00' has no UTC offset")]
    [InlineData(',', "2024-02-30", "line 1: '2024-02-30' is not a time")]
    [InlineData(',', "March 14", "line 1: 'March 14' is not a time")]
    [InlineData(',', "3/14 15:00", "line 1: '3/14 15:00' is not a time")]
    [InlineData(',', "01/02/24|01/03/24", "could have the day or the month first")]
    [InlineData(',', "2024-01-01T10:00-02:00|2024-01-02", "line 2: '2024-01-02' has no UTC offset")]
    [InlineData(',', "2024-01-01 10:00 EST", "is not a time")]
    [InlineData(',', "1|NaN", "line 2: 'NaN' is not a time")]
    public void A_time_that_could_be_misread_is_not_guessed(char separator, string cells, string expected) =>
        AssertRefused(expected, () => Times(separator, null, cells.Split('|')));

    [Fact]
    public void Until_is_read_as_ISO_or_as_the_file_spells_it()
    {
        var trace = Trace.Read(Text("01/02/2024,join,a\n03/02/2024,join,b\n13/02/2024,join,c"));

        Assert.Equal((2, 2), (trace.Plan("2024-02-03").Events, trace.Plan("04/02/2024").Events));
        AssertRefused("give a date", () => trace.Plan("5"));
    }

    private static decimal[] Times(char separator, ReadOptions? options, params string[] cells) =>
        [.. Trace.Read(Text(string.Concat(cells.Select(cell => $"\"{cell}\"{separator}join{separator}a\n")), options))
            .Events.Select(each => each.Time)];
}
