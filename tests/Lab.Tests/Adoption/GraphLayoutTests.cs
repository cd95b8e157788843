using OrleansOverlay.Lab.Adoption;
using OrleansOverlay.Lab.Files;
using static OrleansOverlay.Lab.Tests.Files.Samples;

namespace OrleansOverlay.Lab.Tests.Adoption;

/// <summary>Files that pass for plain edge lists and are not. A slash between spaces is a new line.</summary>
public class GraphLayoutTests
{
    [Theory]
    [InlineData("source,target / ada,#news / #news,bo / bo,cy", "#news-ada #news-bo bo-cy")]
    [InlineData("#news bo / ada #news / # a remark / bo cy", "#news-ada #news-bo bo-cy")]
    [InlineData("ada,%2F / %2F,//host / //host,cy / cy,//host", "%2F-//host %2F-ada //host-cy")]
    [InlineData("#a comment / 1 2 / #2 3 / 3 1", "1-2 1-3")]
    [InlineData("#source,target / a,b / # and then, later / b,c", "a-b b-c")]
    public void A_line_that_starts_like_a_comment_is_a_row_if_it_starts_with_a_node(string text, string links) =>
        Assert.Equal(links, Links(text));

    [Theory]
    [InlineData("% bip unweighted / 1 1 / 1 2 / 2 2 / 2 3 / 3 3 / 3 4", "L1-R1 L1-R2 L2-R2 L2-R3 L3-R3 L3-R4")]
    [InlineData("% bip positive / % 2 2 1 / 1 1 5 / 2 1 3", "L1-R1 L2-R1")]
    [InlineData("% sym unweighted / 1 2 / 2 3", "1-2 2-3")]
    public void The_two_sides_of_a_KONECT_file_are_numbered_apart(string text, string links) => Assert.Equal(links, Links(text));

    [Theory]
    [InlineData("0 1 0 0 1 / 1 0 1 0 0 / 0 1 0 1 0 / 0 0 1 0 1 / 1 0 0 1 0", "1-2 1-5 2-3 3-4 4-5")]
    [InlineData("0,1,0 / 0,0,0 / 0,0,0", "1-2 3")]
    [InlineData("Our lab / 0.0e+00 1.0e+00 0.0e+00 / 1.0e+00 0.0e+00 1.0e+00 / 0.0e+00 1.0e+00 0.0e+00", "1-2 2-3")]
    [InlineData(",a,b,c / a,0,2.5,0 / b,2.5,0,1 / c,0,1,0", "a-b b-c")]
    [InlineData(",0,1,2 / 0,0,1,0 / 1,1,0,1 / 2,0,1,0", "0-1 1-2")]
    [InlineData("id;a;b / a;0;0,5 / b;0,5;0", "a-b")]
    [InlineData("\"a\" \"b\" \"c\" / \"a\" 0 1 0 / \"b\" 1 0 1 / \"c\" 0 1 0", "a-b b-c")]
    [InlineData("a,b,c / 0,1,0 / 1,0,1 / 0,1,0", "a-b b-c")]
    [InlineData("0 5 0 0 / 5 0 2 0 / 0 2 0 7 / 0 0 7 0", "1-2 2-3 3-4")]
    public void A_matrix_is_read_as_one(string text, string links) => Assert.Equal(links, Links(text));

    [Theory]
    [InlineData("a b c d / b a c e / c a b f / d a e f / e b d f / f c d e", "a-b a-c a-d b-c b-e c-f d-e d-f e-f")]
    [InlineData("# NetworkX / 0 1 2 3 / 1 2 / 2 / 3 / 4", "0-1 0-2 0-3 1-2 4")]
    [InlineData("hub a b c / a hub / b hub / c hub", "a-hub b-hub c-hub")]
    [InlineData("1,2,4 / 2,1,3 / 3,2,4 / 4,3,1", "1-2 1-4 2-3 3-4")]
    [InlineData("a: b, c / b: d / e:", "a-b a-c b-d e")]
    public void An_adjacency_list_is_read_as_one(string text, string links) => Assert.Equal(links, Links(text));

    [Theory]
    [InlineData("1 2 1 / 2 3 1 / 3 1 1", "1-2 1-3 2-3")]
    [InlineData("1 2 0.5 / 2 3 0.25 / 3 1 4", "1-2 1-3 2-3")]
    [InlineData("2 0 1 / 3 0 1 / 4 0 1 / 5 1 1", "0-2 0-3 0-4 1-5")]
    [InlineData("0 1 1", "0-1")]
    [InlineData("1 2 3 / 1 3 2 / 2 4 1 / 3 4 2", "1-2 1-3 2-4 3-4")]
    [InlineData("a,b,friend,2019 / b,c,friend,2020 / c,a,kin,2020", "a-b a-c b-c")]
    public void Weights_and_labels_leave_an_edge_list_what_it_is(string text, string links) => Assert.Equal(links, Links(text));

    [Theory]
    [InlineData("source,target / ada,bo / #news,bo", "line 3: this could be a comment or a row")]
    [InlineData("#news #sport / #sport #tv", "--comments false")]
    [InlineData("1 2 3 / 2 3 4 / 3 4 1 / 4 1 2", "--layout")]
    [InlineData("a b c / b c d / c d e", "--layout")]
    [InlineData("a likes b / a likes c / b knows c", "--to-column 3")]
    [InlineData("1 -> 2 / 1 -> 3 / 2 -> 3", "--to-column 3")]
    [InlineData("a,b,c / a,c,d / b,d,a / c,b,d", "cells after the second look like nodes")]
    [InlineData("Our lab,, / a,b,c / b,a,c / c,a,b", "'Our lab' could be a title or a node without links")]
    [InlineData("c,b,a, / 0,1,0,a / 1,0,1,b / 0,1,0,c", "a matrix must be a square")]
    [InlineData(",x,y,z / a,0,1,0 / b,1,0,1 / c,0,1,0", "a matrix must be a square")]
    [InlineData("0 1 1 0 / 1 0 0 1 / 1 1 0 0", "--layout")]
    [InlineData("0 5 3 / 2 0 1 / 4 6 0", "--layout")]
    public void A_file_that_could_be_two_graphs_is_refused(string text, string expected) => AssertRefused(expected, () => Links(text));

    [Fact]
    public void Flags_settle_which_graph_is_meant()
    {
        const string Square = "0 5 3 / 2 0 1 / 4 6 0", Ring = "1 2 3 / 2 3 4 / 3 4 1 / 4 1 2";

        Assert.Equal("1-2 1-3 2-3", Links(Square, new ReadOptions { Layout = GraphLayout.Matrix }));
        Assert.Equal("0-2 0-5 4-6", Links(Square, new ReadOptions { Layout = GraphLayout.Edges }));
        Assert.Equal("1-2 1-3 1-4 2-3 2-4 3-4", Links(Ring, new ReadOptions { Layout = GraphLayout.Adjacency }));
        Assert.Equal("1-2 1-4 2-3 3-4", Links(Ring, new ReadOptions { Layout = GraphLayout.Edges }));
        AssertRefused("must be a square", () => Links(Ring, new ReadOptions { Layout = GraphLayout.Matrix }));
        Assert.Equal("1-2 1-3", Links("1 -> 2 / 1 -> 3", Columns(("to", "3"))));
        Assert.Equal("1-2 2-3", Links("at,caller,callee / 0.5,1,2 / 0.7,2,3", Columns(("from", "2"), ("to", "3"))));
        Assert.Equal("#a-#b", Links("#a #b", new ReadOptions { Comments = false }));
        Assert.Equal("a-b", Links("a,b / #c,b", new ReadOptions { Comments = true }));
    }

    /// <summary>The links in order, and then the nodes that have none.</summary>
    private static string Links(string text, ReadOptions? options = null)
    {
        var contacts = Contacts.Read(Text(text.Replace(" / ", "\n"), options));
        var links = contacts.Graph.Edges
            .Select(edge => string.Join('-', new[] { contacts.Names[edge.From], contacts.Names[edge.To] }.Order(StringComparer.Ordinal)));
        var alone = contacts.Names.Where((_, node) => contacts.Graph.Degree(node) == 0);
        return string.Join(' ', links.Order(StringComparer.Ordinal).Concat(alone));
    }
}
