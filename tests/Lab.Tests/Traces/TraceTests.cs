using OrleansOverlay.Lab.Files;
using OrleansOverlay.Lab.Traces;
using static OrleansOverlay.Lab.Tests.Files.EverydayFormTests;
using static OrleansOverlay.Lab.Tests.Files.Samples;

namespace OrleansOverlay.Lab.Tests.Traces;

public class TraceTests
{
    [Fact]
    public void Events_run_in_time_order_with_ties_in_file_order() =>
        Assert.Equal("+c|+b +a|-b (4 applied, 0 skipped)", Plan("10,join,b\n20,leave,b\n9,join,c\n10,join,a"));

    [Fact]
    public void A_batch_ends_before_a_node_would_appear_in_it_twice() =>
        Assert.Equal("+a +b|!a +c|+a (5 applied, 0 skipped)", Plan("1,join,a\n1,join,b\n1,crash,a\n1,join,c\n1,join,a"));

    [Fact]
    public void An_instants_joins_go_first_if_its_departures_would_otherwise_be_most_of_the_nodes() => Assert.Equal(
        "+c +d|!a !b (4 applied, 0 skipped)", Plan("1,crash,a\n1,join,c\n1,crash,b\n1,join,d", present: ["a", "b"]));

    [Fact]
    public void A_node_whose_first_event_is_a_departure_is_up_from_the_start()
    {
        Assert.Equal("+b|+a|!b (2 applied, 0 skipped)", Plan("1,join,a\n5,fail,b"));
        Assert.Equal("+b|+a (1 applied, 0 skipped)", Plan("1,join,a\n5,fail,b", until: "4.9"));
    }

    [Fact]
    public void An_event_that_changes_nothing_is_skipped_and_counted()
    {
        Assert.Equal("+a|-a (2 applied, 2 skipped)", Plan("1,join,a\n2,join,a\n3,remove,a\n4,crash,a"));
        Assert.Equal("!b (1 applied, 1 skipped)", Plan("1,join,a\n2,crash,b", present: ["a", "b"]));
    }

    [Fact]
    public void Until_includes_its_own_instant() =>
        Assert.Equal("+a|+b (2 applied, 0 skipped)", Plan("0.1,join,a\n0.3,join,b\n0.31,join,c", until: "0.3"));

    [Fact]
    public void An_outage_is_a_crash_and_a_join_and_one_without_a_node_is_counted()
    {
        var columns = Columns(("node", "Rack,Host"), ("down", "From"), ("up", "To"));
        var file = Text("Outages, 2024\nrack,host,from,to\nr1,h1,1,2\nr1,,1,2\nr2,h1,2,\nr1,h1,3,3\n", columns);

        Assert.Equal("+r1/h1 +r2/h1|!r1/h1|+r1/h1 !r2/h1|!r1/h1|+r1/h1 (5 applied, 1 skipped)", Show(Trace.Read(file).Plan()));
    }

    [Theory]
    [InlineData("id,type,time,event,node\n9,gpu,1,join,a")]
    [InlineData("Event Time (s);Event-Type;Node ID\n1;Fault End;a")]
    [InlineData("Node event log\ntime,event,node\n1,JOIN,a\n\ufefftime,event,node\n")]
    [InlineData("2024 in our lab\n1,join,a")]
    [InlineData("Churn in our lab\n1 join a # the first\n")]
    [InlineData("{\"name\": \"lab\", \"events\": [{\"timestamp\": 1, \"type\": \"add\", \"id\": \"a\",}]}")]
    [InlineData("// a log\n{\n  \"time\": 1, // it's \"early\n  \"event\": \"up\", \"node\": \"a\"\n}")]
    public void The_wanted_columns_are_found_among_the_rest(string text) => Assert.Equal("1 Join a", Events(Text(text)));

    [Theory]
    [InlineData("1,join,a\n2,jion,b", "sample line 2: 'jion' is not an event; use join, leave or crash")]
    [InlineData("1,jion,a\n2,join,b", "line 1: 'jion' is not an event")]
    [InlineData("1,join\n2,join,b", "line 1: a time, an event and a node are needed")]
    [InlineData("time,event,node\n#N/A,join,a\n2,join,b", "line 2: '#N/A' is not a time")]
    [InlineData("time,event,node\n1,join,#REF!", "line 2: '#REF!' is a spreadsheet's error")]
    [InlineData("1 join a\n2 join my node\n3 join b", "line 2: there are 4 cells, but most rows have 3")]
    [InlineData("time,event,host\n1,join,a", "line 1: none of 'time', 'event', 'host' is called 'node'; choose with --node-column")]
    [InlineData("when,what,rack,who\n1,join,r,a", "choose with --time-column")]
    [InlineData("time,timestamp,event,node\n1,2,join,a", "both 'time' and 'timestamp' could be the time")]
    [InlineData("node,start,end\na,1,2", "--down-column")]
    [InlineData("{\"time\":1,\"event\":\"up\",\"node\":\"a\",\"id\":1}\n{\"time\":1,\"event\":\"up\",\"id\":2}", "line 2: none of")]
    [InlineData("[{\"time\":1,\"event\":\"up\",\"node\":\"a\"},\n", "this is not valid JSON")]
    [InlineData("[\n{\"time\":1,\"event\":\"up\",\"node\":\"a\"},\n\n{\"time\":2,\"event\":\"x\",\"node\":1}]", "line 4: 'x'")]
    [InlineData("[[1,\"join\",\"a\"]]", "must be an object")]
    [InlineData("1,join,a\n# a,\"b\n2,join,b\n# c\"", "line 2: a quote is never closed")]
    [InlineData("a 1 0 5\nb 2 0 5 7", "line 2: 2 sessions need 4 times, but there are 3")]
    [InlineData("a 1 0 5\nb 1 7 6", "line 2: the end '6' is before the start '7'")]
    [InlineData("time,event,node\n", "it holds no events")]
    public void A_fault_is_named_with_its_line_and_what_to_do(string text, string expected) =>
        AssertRefused(expected, () => Events(Text(text)));

    [Theory]
    [InlineData("0,5,0,x\n0,6,0,x\n7,5,2,x\n9,5,1,x\n12,,2,x")]
    [InlineData("when,machine,code,platform\n0,5,0,x\n0,6,0,x\n7,5,2,x\n9,5,1,x\n12,6,2,x")]
    [InlineData("Our cluster\n0 5 0 x\n0 6 0 x\n7 5 2 x\n9 5 1 x\n12 6 2 x")]
    public void Coded_events_are_read_by_their_words_and_columns_by_their_numbers(string text)
    {
        var options = Columns(("time", "1"), ("node", "2"), ("event", "3")) with { Events = "0=join, 1=Crash,2=skip" };
        var trace = Trace.Read(Text(text, options));

        Assert.Equal("+5 +6|!5 (3 applied, 2 skipped)", Show(trace.Plan()));
        Assert.Equal("+5 +6 (2 applied, 1 skipped)", Show(trace.Plan(until: "8")));
    }

    [Theory]
    [InlineData("1,1,a\n2,-1,a", "1=join,-1=leave")]
    [InlineData("1,+,a\n2,-,a", "+=join,-=leave")]
    [InlineData("1,Power On,a\n2,down,a", "power_on=join,down=leave")]
    [InlineData("""[{"time":1,"event":0,"node":"a"},{"time":2,"event":1,"node":"a"}]""", "0=join,1=leave")]
    public void Any_word_can_name_an_event(string text, string words) =>
        Assert.Equal("1 Join a|2 Leave a", Events(Text(text, new ReadOptions { Events = words })));

    [Theory]
    [InlineData("1,3,r,h\n2,,r,i")]
    [InlineData("from,to,rack,host\n1,3,r,h\n2,,r,i")]
    public void The_columns_of_outages_go_by_number_too(string text) => Assert.Equal(
        "1 Crash r/h|2 Crash r/i|3 Join r/h", Events(Text(text, Columns(("down", "1"), ("up", "2"), ("node", "3,4")))));

    [Theory]
    [InlineData("0,0,a\n1,3,a", "0=join", "3", "line 2: '3' is not an event; use join, leave or crash, or name it with --events")]
    [InlineData("0,0,a", "0=jion", "3", "'jion' must be join, leave, crash or skip")]
    [InlineData("0,0,a", "0", "3", "--events takes pairs")]
    [InlineData("0,0,a", "0=join,0=leave", "3", "names '0' twice")]
    [InlineData("0,0,a", "0=join", "0", "--node-column counts from 1")]
    [InlineData("0,0,a", "0=join", "4", "there is no column 4 for --node-column")]
    [InlineData("0,0,a", "0=join", "2", "column 2 would be both --event-column and --node-column")]
    [InlineData("""{"time":0,"event":0,"node":"a"}""", "0=join", "3", "give --node-column a name")]
    public void A_word_or_a_number_that_does_not_fit_is_refused(string text, string words, string node, string expected) =>
        AssertRefused(expected, () => Events(Text(text, Columns(("node", node)) with { Events = words })));

    private static string Plan(string text, string? until = null, string[]? present = null) =>
        Show(Trace.Read(Text(text)).Plan(until, present));

    private static string Show(Change change) => $"{"!-+"[(int)change.Kind]}{change.Node}";

    private static string Show(Replay replay) =>
        $"{string.Join('|', replay.Batches.Select(batch => string.Join(' ', batch.Select(Show))))}"
        + $" ({replay.Events} applied, {replay.Skipped} skipped)";
}
