using Microsoft.CodeAnalysis;
using Microsoft.CodeAnalysis.CSharp;
using Microsoft.CodeAnalysis.CSharp.Syntax;

namespace OrleansOverlay.Cluster.Tests;

/// <summary>
/// Whatever is public has a summary. An override has its base's, and a record's speaks for its positional properties. The compiler's own
/// warning asks for those too, so it is off.
/// </summary>
public sealed class ApiDocumentationTests
{
    private static readonly string[] Projects =
        ["Store", "Storage.Core", "Storage", "Protocols", "Interfaces", "Grains", "Kubernetes", "Lab"];
    private static readonly string[] CallTheCluster = ["OverlayClient", "Overlay", "PeerService", "StoreClient"];

    private static readonly Lazy<List<MemberDeclarationSyntax>> Shipped = new(() => Visible(
        from project in Projects
        from folder in Folders(Path.Combine(PublicApi.Checkout, "src", project))
        from file in Directory.EnumerateFiles(folder, "*.cs")
        select CSharpSyntaxTree.ParseText(File.ReadAllText(file), path: Path.GetRelativePath(PublicApi.Checkout, file))));

    [Fact]
    public void Every_public_member_is_documented()
    {
        Assert.Contains(Shipped.Value, member => member is MethodDeclarationSyntax { Identifier.Text: "AddOverlayGrainStorage" });

        AssertNone("give these a <summary>, or make them internal", Undocumented(Shipped.Value));
    }

    [Fact]
    public void Every_call_to_a_cluster_names_its_exceptions()
    {
        var calls = Shipped.Value.OfType<MethodDeclarationSyntax>().Where(call => CallTheCluster.Contains(NameOf(call.Parent))).ToList();

        Assert.Equal(CallTheCluster.Order(), calls.Select(call => NameOf(call.Parent)).Distinct().Order());
        AssertNone("give these an <exception>", calls.Where(call => !Has(call, "<exception")));
    }

    [Fact]
    public void Only_what_a_user_would_see_needs_a_summary()
    {
        var visible = Visible([CSharpSyntaxTree.ParseText("""
            /// <summary>One part speaks for both.</summary>
            public partial class Shown { protected int A; private protected int B; public override string ToString() => ""; }
            public partial class Shown { internal int C; }
            /// <summary>Its members are public with no modifier.</summary>
            public interface IShown { int D(); internal int E(); }
            internal class Inside { public int G; }
            """, cancellationToken: TestContext.Current.CancellationToken)]);

        Assert.Equal(["protected int A;", "int D();"], Undocumented(visible).Select(member => member.ToString()));
    }

    private static IEnumerable<string> Folders(string project) => Directory.EnumerateDirectories(project)
        .Where(folder => Path.GetFileName(folder) is not ("bin" or "obj")).SelectMany(Folders).Prepend(project);

    private static List<MemberDeclarationSyntax> Visible(IEnumerable<SyntaxTree> files)
    {
        var members = files.SelectMany(file => file.GetRoot().DescendantNodes(HoldsMembers)).OfType<MemberDeclarationSyntax>()
            .Where(member => member is not BaseNamespaceDeclarationSyntax).ToList();
        return members.FindAll(member => member.AncestorsAndSelf().OfType<MemberDeclarationSyntax>()
            .Where(each => each is not BaseNamespaceDeclarationSyntax)
            .All(IsPublic));
    }

    private static IEnumerable<MemberDeclarationSyntax> Undocumented(List<MemberDeclarationSyntax> visible)
    {
        var documentedParts = visible.Where(member => IsPartial(member) && Has(member, "<summary")).Select(NameOf).ToHashSet();
        return visible.Where(member => !Has(member, "<summary") && !member.Modifiers.Any(SyntaxKind.OverrideKeyword)
            && !(IsPartial(member) && documentedParts.Contains(NameOf(member))));
    }

    private static bool HoldsMembers(SyntaxNode node) =>
        node is CompilationUnitSyntax or BaseNamespaceDeclarationSyntax or BaseTypeDeclarationSyntax;

    private static bool IsPublic(MemberDeclarationSyntax member) => !member.Modifiers.Any(SyntaxKind.PrivateKeyword)
        && (member.Modifiers.Any(SyntaxKind.PublicKeyword) || member.Modifiers.Any(SyntaxKind.ProtectedKeyword)
            || (member.Parent is InterfaceDeclarationSyntax or EnumDeclarationSyntax && !member.Modifiers.Any(SyntaxKind.InternalKeyword)));

    private static bool IsPartial(MemberDeclarationSyntax member) =>
        member is TypeDeclarationSyntax && member.Modifiers.Any(SyntaxKind.PartialKeyword);

    private static string NameOf(SyntaxNode? type) => ((BaseTypeDeclarationSyntax)type!).Identifier.Text;

    private static bool Has(MemberDeclarationSyntax member, string tag)
    {
        var comment = member.GetLeadingTrivia().ToString();
        return comment.Contains(tag, StringComparison.Ordinal) || comment.Contains("<inheritdoc", StringComparison.Ordinal);
    }

    private static void AssertNone(string advice, IEnumerable<MemberDeclarationSyntax> members)
    {
        var places = members.Select(member => member.GetLocation().GetLineSpan())
            .Select(place => $"{place.Path}:{place.StartLinePosition.Line + 1}").ToList();
        Assert.True(places.Count == 0, $"{advice}:\n{string.Join('\n', places)}");
    }
}
